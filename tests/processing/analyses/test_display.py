from processing.analyses.display import labelled


def test_a_flag_is_shown_in_words_and_a_count_is_not():
    shown = [labelled({"irregular_rhythm": flag, "beats": flag}) for flag in (0, 1)]
    assert [[each.text for each in row] for row in shown] == [["0", "No"], ["1", "Yes"]]
