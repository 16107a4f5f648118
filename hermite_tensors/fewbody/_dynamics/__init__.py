"""States in time: `evolve`, and the drive that a user's functions of time describe."""
