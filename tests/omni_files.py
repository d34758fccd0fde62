"""Made-up files in the OMNI2 format."""

import calendar


def hour_line(year, day, hour, dst=-20, speed="400.", bx=1.5, by=-2.5, bz=3.5, columns=55):
    words = [f"{column}.0" for column in range(columns)]
    for column, value in {0: year, 1: day, 2: hour, 12: bx, 15: by, 16: bz, 24: speed, 40: dst}.items():
        words[column] = str(value)
    return " ".join(words) + "\n"


def year_text(year):
    return "".join(hour_line(year, day, hour) for day in range(1, 366 + calendar.isleap(year)) for hour in range(24))
