"""How many cores this process may use."""


def n_cores() -> int:
    """Unlike `os.cpu_count`, this heeds the process's affinity and a container's CPU quota."""
    from joblib import cpu_count  # late, since only training needs it

    return cpu_count()
