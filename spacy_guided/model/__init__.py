"""What a component has learnt: its labeller, and all that this keeps beside the weights."""
