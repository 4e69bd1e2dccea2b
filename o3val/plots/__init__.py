"""`o3val.plot`: the figures of a user's results, which the command and the report draw too."""
