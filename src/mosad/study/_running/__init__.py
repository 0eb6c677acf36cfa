"""Making a study's runs, scoring them, and keeping them in its folder."""
