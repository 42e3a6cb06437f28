"""The steps from a patient file's cells to the patients that a design is shown."""
