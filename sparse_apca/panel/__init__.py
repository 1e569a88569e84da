"""The labelled panel: its periods, its series and their transforms."""
