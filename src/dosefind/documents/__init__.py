"""Documents for people outside the project: the meeting pack and the protocol's section."""
