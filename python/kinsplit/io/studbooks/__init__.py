"""From a table with a row per animal to what its cells mean."""
