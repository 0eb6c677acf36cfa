"""Why a front is as it is: what its variables do along it, and which limits bind."""
