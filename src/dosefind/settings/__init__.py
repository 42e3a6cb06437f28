"""The types of settings, and the parts of a study that its scenarios and designs share."""
