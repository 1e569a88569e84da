"""The one error that the core raises on purpose."""


class FitError(ValueError):
    """The panel or the options cannot give a fit. The message names the cause and the remedy."""

    def __init__(self, code: str, message: str):
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message
