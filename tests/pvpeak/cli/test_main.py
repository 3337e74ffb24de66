from tests.support import pvpeak


def test_a_misspelt_command_is_answered_with_the_nearest():
    result = pvpeak("analyse", "curve.csv")
    assert result.returncode == 2
    assert "Did you mean analyze?" in result.stderr


def test_a_folder_with_no_settings_leads_to_init(tmp_path):
    result = pvpeak("check", cwd=tmp_path)
    assert result.returncode == 2
    assert "with -c, or write some with `pvpeak init`" in result.stderr
