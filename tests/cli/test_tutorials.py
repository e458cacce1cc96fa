import pytest

from tutorials import follow


@pytest.mark.external
def test_the_survey_tutorial(daemon, tmp_path):
    follow("SURVEY.md", daemon, tmp_path)
