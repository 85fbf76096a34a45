import re

import numpy as np

from pages.parts.classroom.lessons import LESSONS


def patchiness(pixels):
    """How often the colour changes along a row of the map."""
    return np.abs(np.diff(pixels[:, :, 0] > 110, axis=1)).sum()


def test_rho_gathers_the_same_draws_into_clusters_and_a_click_spreads(app):
    view = app.open("classroom").map("classroom-built")
    scattered = view.assert_painted(colours=2, share=0.3)
    app.slide("Neighbour influence", 18)
    assert patchiness(view.pixels()) < 0.7 * patchiness(scattered)
    app.slide("Neighbour influence", -18)
    assert (view.pixels() != scattered).any(axis=2).mean() < 0.01

    app.click("The multiplier").wait_for("reached 5 of 441").click("Next").wait_for("reached 13 of 441")
    app.map().click(0.02, 0.98)
    app.wait_for("Step 10 adds").wait_for("reached 66 of 441")  # a triangle of side 11 in the corner
    app.map().assert_painted()


def test_a_monte_carlo_shows_the_estimates_against_the_truth(app):
    app.open("classroom").click("Test the estimators").slide("Maps to simulate", -1).click("Run 30 fits")
    app.wait_for(re.compile("Linearized GMM is too high by")).wait_for("truth: 0.6")
    assert app.main.locator(".violinlayer .point").count() == 20
    app.choose("Start from", "Guci's design").wait_for("The settings have changed")


def test_each_lesson_paints_its_map_and_marks_its_question(app):
    app.open("classroom").click("Lessons")
    for title, lesson in LESSONS.items():
        answers = list(lesson.answers)
        app.choose("Lesson", title).map().assert_painted(colours=2)
        app.choose("Question", answers[lesson.right - 1]).wait_for("Not quite.")
        app.choose("Question", answers[lesson.right]).wait_for(
            f"Yes. {lesson.answers[answers[lesson.right]]}"
        )
