"""What a job is and how it runs."""

from sparse_apca.released import keep_released_names

keep_released_names(__name__)
