"""HiGHS, kept quiet, to a time limit, and awake to Ctrl-C."""

import os
from typing import Any

import highspy

from solvers.support.interrupts import deferred_interrupt, pressed

if hasattr(os, "register_at_fork"):
    # A child inherits HiGHS's pool but not its threads, and would wait for them for ever. The next run starts new ones.
    os.register_at_fork(before=lambda: highspy.Highs.resetGlobalScheduler(True))


def new_highs(**options: object) -> Any:
    """A solver with these options."""
    highs = highspy.Highs()
    for option, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(option, value)
    return highs


def run(highs: Any, seconds: float, is_long: bool = True) -> None:
    """Solve for at most `seconds`. A long run also stops at Ctrl-C, which takes a call into Python now and then."""
    highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
    if not is_long:
        highs.run()
        return
    with deferred_interrupt():
        for callback in (highs.cbMipInterrupt, highs.cbSimplexInterrupt):
            callback.subscribe(lambda event: event.interrupt(pressed.is_set()))
        try:
            highs.run()
        finally:
            highs.clearCallbacks()
