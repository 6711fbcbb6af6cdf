"""A component's trained state: its `SequenceModel`, with weights and training statistics."""
