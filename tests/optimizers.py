"""One day of an optimizer, as a strategy would ask for it."""

from regimebt.portfolio.problem import Day


def target_of(optimizer, mean, covariance, held, penalty, periods, cash=0.0):
    """The weights that are chosen and traded, or None if the solve fails."""
    choice = optimizer.choose(Day(mean, covariance, held, penalty, periods, cash))
    if choice is None:
        return None
    optimizer.adopt(choice)
    return choice.target
