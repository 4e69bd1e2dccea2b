"""Running anyone's reconstruction method: in other processes, in this one, or through files."""
