from sweep.console.formats import cell_text


def test_a_number_that_rounds_up_to_another_digit_has_no_exponent():
    values = [9999.4, 9999.5, -9999.7, 12345.6]
    assert list(map(cell_text, values)) == ["9999", "10000", "-10000", "12346"]
