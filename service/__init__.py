"""The ways in: HTTP, files and the command line."""

from sparse_apca.released import keep_released_names

keep_released_names(__name__)
