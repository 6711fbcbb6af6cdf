"""How many cores this process may use."""


def n_cores() -> int:
    """Count the usable CPU cores, respecting the process's affinity and a container's CPU quota."""
    from joblib import cpu_count  # imported late, since a loaded pipeline does not need it

    return cpu_count()
