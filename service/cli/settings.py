"""Settings for a command, with a plain message if one is wrong."""

from pydantic import ValidationError

from sparse_apca.errors import InputError
from worker.settings import PREFIX, Settings, load_settings


def checked_settings() -> Settings:
    """The settings of the environment, or an error that names the variable that is wrong."""
    try:
        return load_settings()
    except ValidationError as error:
        fault = error.errors()[0]
        name = f"{PREFIX}{str(fault['loc'][0]).upper()}: " if fault["loc"] else ""
        raise InputError("invalid_setting", name + fault["msg"].removeprefix("Value error, ")) from None
