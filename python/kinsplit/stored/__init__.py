"""The files that users keep, each with a format version: rules files and saved plans."""
