"""The three validations: of the paper, of anyone's method, and of anyone's sampler."""
