from gui.analyses.contents import bursts_lead, opening


def channel(*, bursts=0, length_s=None, every_s=None, rate=None, doublets=0):
    return {
        "doublets": {"times_s": [0.0] * doublets},
        "brv": {"score": rate and 0.0, "rate_per_min": rate},
        "origin": {"verdict": "muscle", "inferred": True},
        "bursts": {
            "scale": "muscle",
            "count": bursts,
            "median_duration_s": length_s,
            "median_interval_s": every_s,
        },
    }


def test_contractions_lead_with_how_many_how_long_and_how_often():
    channels = {
        "a": channel(bursts=33, length_s=0.75, every_s=130.0, doublets=42),
        "b": channel(),
        "c": channel(bursts=4, length_s=0.5, every_s=1.3),
    }
    assert bursts_lead({"channels": channels})
    assert list(opening({"channels": channels})) == [
        "a and c hold 4 to 33 bursts each, typically 0.50 to 0.75 s long, one every 1.30 s to 2.2 min.",
        "b holds no bursts.",
        "No train of doublets was found.",
    ]


def test_a_train_leads_where_there_is_one():
    channels = {"a": channel(bursts=1, length_s=12.0), "b": channel(rate=71.4), "c": channel(doublets=9)}
    assert not bursts_lead({"channels": channels})
    assert list(opening({"channels": channels})) == [
        "b holds a train of doublets, 71 a minute.",
        "a holds 1 burst, typically 12 s long.",
        "c holds no bursts, and too few doublets to tell whether they form a train.",
    ]
