"""The posterior of a density under a stated prior of continua, gaps and narrow states."""
