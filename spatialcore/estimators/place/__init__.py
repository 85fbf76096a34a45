"""Maximum likelihood with a place effect: a smooth field for what nearby units share and nobody measured."""
