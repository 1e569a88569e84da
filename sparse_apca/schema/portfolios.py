"""A portfolio: what it did on a fit's periods, and its risk on a monitor. Its move is Σ weight × move."""

from pydantic import BaseModel

from sparse_apca.schema.fields import FitWarning, documented


class PortfolioPeriod(BaseModel):
    """A portfolio's move on one period."""

    period: str = documented("The label of the period.", "2008-10-15")
    move: float = documented("The sum of each weight times its series' move.", -0.091)
    filled: float = documented(
        "The share of the gross weight whose moves were estimated, as their series were not yet listed.", 0.12
    )


class KindMove(BaseModel):
    """The part of a portfolio's move that one kind of shock made."""

    factor: int = documented("The factor, counted from 1.", 2)
    label: str | None = documented("The factor's label.", "Oil")
    move: float = documented("Its part of the portfolio's move.", -0.012)


class Contributor(BaseModel):
    """The part of a portfolio's move that one position made."""

    series: str = documented("The name of the series.", "XOM")
    move: float = documented("Its weight times its move.", -0.014)


class PortfolioMove(PortfolioPeriod):
    """A portfolio's move, taken apart. The moves of `kinds` and `own` add up to `move`."""

    start: str = documented(
        "The first period that the move covers: `period`, but for a horizon.", "2008-10-15"
    )
    is_shock: bool = documented("Whether the period is among the fit's shocks.", True)
    label: str | None = documented("That shock's label.", "All series")
    kinds: list[KindMove] = documented("One for each of the fit's factors, in their order.", [])
    own: float = documented("What no factor explains.", -0.004)
    contributors: list[Contributor] = documented("The positions that moved it most, the largest first.", [])


class PortfolioResult(BaseModel):
    """What a portfolio would have done on a fit's periods."""

    text: str = documented("The main findings, as plain text.", "The portfolio lost on 21 of the 33 shocks.")
    unit: str = documented(
        "The unit of its moves: `number` for money, or one of the fit's `units`.", "fraction"
    )
    periods: list[PortfolioPeriod] = documented("Every fitted period, in time order.", [])
    shocks: list[PortfolioMove] = documented("The fit's shocks, in their order.", [])
    worst: list[PortfolioMove] = documented("Its own worst periods, shocks or not, the worst first.", [])
    warnings: list[FitWarning] = documented("The reasons to doubt these figures. Read these first.", [])
    notes: list[str] = documented("How the weights were read, and what a weight means here.", [])


class PortfolioVerdict(BaseModel):
    """A monitor's portfolio on one period."""

    move: float = documented("The sum of each weight times its series' move.", -0.031)
    value_at_risk: float | None = documented(
        "The loss at 1%, as it was forecast the period before. It is null if the portfolio had too few moves.",
        0.024,
    )
    breach: bool = documented("Whether the loss was larger than that.", True)
    shown: dict[str, str] = documented(
        "The two figures as text.", {"move": "-3.10%", "value_at_risk": "2.40%"}, default={}
    )


class RiskShare(BaseModel):
    """One position's part in a portfolio's risk."""

    series: str = documented("The name of the series.", "XOM")
    share: float = documented("Its share of the portfolio's recent moves. A hedge's is negative.", 0.18)


class PortfolioOutlook(BaseModel):
    """A portfolio's risk in the next period. The figures are null while it has had too few moves."""

    volatility: float | None = documented("The standard deviation of its move.", 0.009)
    value_at_risk: float | None = documented(
        "The loss that 1% of such periods pass, as a positive number.", 0.024
    )
    expected_shortfall: float | None = documented("The mean loss of those periods.", 0.031)
    contributors: list[RiskShare] = documented("The positions with the largest shares of the risk.", [])
    warnings: list[FitWarning] = documented("The reasons to doubt these figures.", [], default=[])
    notes: list[str] = documented("What a weight means here.", [], default=[])
    shown: dict[str, str] = documented("The three figures as text.", {"volatility": "0.90%"}, default={})


class MonitorPortfolio(BaseModel):
    """A monitor's portfolio, as it was just set."""

    name: str = documented("Its name.", "Energy")
    weights: dict[str, float] = documented("Its weights, as they were read.", {"XOM": 0.6, "APA": 0.4})
    outlook: PortfolioOutlook | None = documented(
        "Its risk in the next period. It is null while the monitor has no model, or has pending periods.",
        None,
    )
    warnings: list[FitWarning] = documented("The reasons to doubt the weights.", [])


class PortfolioBacktest(BaseModel):
    """How often a portfolio's value at risk was breached."""

    n_periods: int = documented("How many periods had a value at risk.", 2523)
    n_breaches: int = documented("How many of them lost more.", 27)
    rate: float = documented("Their share, which should be near 1%.", 0.0107)
    p_value: float = documented("The exact binomial test. A small value says that 1% does not hold.", 0.69)
    independence_p_value: float | None = documented(
        "Christoffersen's test. A small value says that breaches come in runs.", 0.29
    )
    text: str = documented(
        "The same in a sentence.", "27 breaches in 2,523 periods (1.1%), where 1% is expected."
    )
