"""The posterior of a density under a stated prior of continua, holes and narrow states."""
