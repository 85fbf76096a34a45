"""Runs take turns in the order that they were asked for, and a slow one holds nobody up."""

import threading
import time

import pytest

from pages.parts.workspace.turnstile import Turnstile


def enter(turnstile, since, then):
    def run():
        with turnstile.turn(since):
            then()

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    return thread


def test_the_longest_waiting_goes_first_and_only_one_at_a_time():
    turnstile, order, asked = Turnstile(seconds=600), [], [5, 1, 4, 2, 3]
    with turnstile.turn(9):
        threads = [enter(turnstile, since, lambda since=since: order.append(since)) for since in asked]
        while len(turnstile._waiting) < len(asked):
            assert order == []
            time.sleep(0.005)
        assert turnstile.is_crowded
    for thread in threads:
        thread.join(60)
    assert order == sorted(asked) and not turnstile.is_crowded


def test_a_run_that_outlasts_its_turn_lets_the_next_in():
    turnstile, came = Turnstile(seconds=0.05), threading.Event()
    with turnstile.turn(0):
        enter(turnstile, 1, came.set)
        assert came.wait(60)


def test_a_failure_ends_the_turn():
    turnstile, came = Turnstile(seconds=600), threading.Event()
    with pytest.raises(ValueError, match="broken"), turnstile.turn(0):
        raise ValueError("broken")
    enter(turnstile, 1, came.set)
    assert came.wait(60)
