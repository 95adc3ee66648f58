"""`demo` reads and checks its scenario, its prices and its options before anything exists."""

from datetime import UTC, datetime, timedelta

import pytest
from django.core.management import CommandError

from base.clock import midnight, trading_day
from sandbox import options
from sandbox.scenarios.scenario import Outage, Scenario, Weather
from sandbox.scenarios.scenario_file import shipped_names
from tests.sandbox.scenarios.support import chosen, parsed, store, utc, written

START = 'start = "2027-01-12 16:00"\n'
PRICES = "Start,NL\n2025-07-01 00:00,1\n2025-07-01 01:00,2\n"
CUT = "capacity = [{at = '17:00', until = '%s', from = 'NL', to = '%s', megawatts = %s}]"


def test_a_scenario_has_a_seed_a_start_weather_and_outages(tmp_path):
    text = f"""\N{ZERO WIDTH NO-BREAK SPACE}seed = 7\r\n{START}
        [weather]
        sun = 1
        volatility = 2.5
        [outage]
        at = "23:00"
        until = "24:00"
        area = "de"
        megawatts = 800"""
    start, outage = utc("2027-01-12 15:00"), Outage(utc("2027-01-12 22:00"), utc("2027-01-12 23:00"), "DE", 800)

    found = chosen("--scenario", written(tmp_path, text))

    assert found == (Scenario(7, Weather(1, None, 2.5), outages=(outage,), start=start), start, None)


@pytest.mark.parametrize(
    ("at", "until", "expected"),
    [
        ('"17:00"', '"5:30 PM"', ("30 15:00", "30 15:30")),
        ("17:00:00", "2027-10-30T17:00:01", ("30 15:00", "30 15:00:01")),
        ('"+1h30m"', '"+ 15 min"', ("30 15:30", "30 15:45")),
        ('"+0s"', '"+1d"', ("30 14:00", "31 14:00")),
        ('"day 2 02:30+02:00"', '"02:30+01:00"', ("31 00:30", "31 01:30")),
        ('"30.10.2027 18:00"', '"Day 2 24:00"', ("30 16:00", "31 23:00")),
        ("2027-10-30T18:00:00Z", '"2027-10-31 12:00"', ("30 18:00", "31 11:00")),
    ],
)
def test_a_time_may_be_written_in_several_ways(tmp_path, at, until, expected):
    file = written(tmp_path, f"start = 2027-10-30T16:00:00\n[[halt]]\nat = {at}\nuntil = {until}")

    halt, end = chosen("--scenario", file).scenario.mishaps

    assert [halt.at, end.at] == [utc(f"2027-10-{each}") for each in expected]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("sead = 1", "'sead' is not a key here. Those are: seed, start, prices, weather, outage, halt"),
        ("seed = -1", "seed is not valid"),
        ("seed = '7'", "seed is not valid"),
        ("seed = 1e999999999999999999999", "a number out of range"),
        ("seed = " + "[" * 5_000, "nested too deeply"),
        ("[weather]\nseed = 1", r"\[weather\]: 'seed' is not a key here. Move it above the first table"),
        ("[weather]\nsun = nan", r"\[weather\]: sun is not valid"),
        ("[weather]\nvolatility = 10.1", "volatility is not valid"),
        ("weather = 'sunny'", "must be a table, with the keys sun, wind, volatility"),
        ("[[halt]]\nat = 17:00 h", r"not TOML: .*line 3.*go in quotes"),
        ("[[halt]]", r"\[\[halt\]\] number 1: at is required"),
        ("halt = [{at = '17:00'}, {at = 'noon'}]", "number 2: at 'noon' is not a time"),
        ("halt = [{at = '25:00'}]", "at '2027-01-12 25:00' is not a day with a time"),
        ("halt = [{at = '15:59'}]", "at is 2027-01-12 15:59:00 CET, before the start at 2027-01-12 16:00:00 CET"),
        ("halt = [{at = '+367d'}]", "more than 366 days after the start"),
        ("halt = [{at = '23:00', until = '01:00'}]", "until is 2027-01-12 01:00:00 CET, which is not after"),
        ("halt = [{at = '2027-03-28 02:30'}]", r"skipped or repeated .* \+0100 or \+0200"),
        ("halt = [{at = '2027-10-31 01:00', until = '02:30'}]", r"until .* skipped or repeated .* \+0200 or \+0100"),
        ("halt = [{at = '17:00', area = 'AT'}]", "area is 'AT', and not one of BE, DE, DE-AMP"),
        ("halt = [{at = '18:00', area = 'DE-AMP'}, {at = '17:00', area = 'DE'}]", "overlaps halt number 1"),
        ("outage = [{at = '17:00', until = '+1h', area = 'GB', megawatts = 1}]", "not one of NL, DE, BE, FR"),
        ("outage = [{at = '17:00', until = '+1h', area = 'NL', megawatts = 10_001}]", "megawatts is not valid"),
        (CUT % ("+1h", "FR", 0), "NL has no border with FR. The borders are NL-DE"),
        (CUT % ("+1h", "XX", 0), "to is 'XX'"),
        (CUT % ("+48h1s", "DE", 0), "more than 48 hours"),
        (CUT % ("+1h", "DE", -1), "must not be negative"),
        ("cash_limit = [{at = '17:00', amount = 0.001}]", "amount must be .* in whole cents"),
        ("cash_limit = [{at = '17:00', amount = inf}]", "amount must be a finite decimal"),
        ("cash_limit = [{at = '17:00', amount = 1, currency = 'USD'}]", "currency is 'USD'"),
        ("throttle = [{at = '17:00', l1 = 201}]", "l2 must be between 201 and"),
        ("throttle = [{at = '17:00', rule = 'daily'}]", "rule must be short or long"),
        ("disconnect = [{at = '17:00', member = 'TRADER01'}]", "member is 'TRADER01', and not one of TM001, TM002"),
        ("#" * 65_536, "larger than the limit of 65,536 bytes"),
    ],
    ids=lambda text: text[:50],
)
def test_a_faulty_scenario_names_the_place_and_the_cause(tmp_path, text, complaint):
    with pytest.raises(CommandError, match=rf"day\.toml.*{complaint}"):
        chosen("--scenario", written(tmp_path, START + text))


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"halt = [{at = '+1h'}]", "needs a start"),
        (b"start = '2027-10-31 02:30'", "start: '2027-10-31 02:30' is skipped or repeated"),
        (b"start = '11:00'", "start: '11:00' is not a day with a time"),
        (b"", "The file is empty"),
        (START.encode("utf-16"), "not text in UTF-8"),
    ],
)
def test_a_scenario_needs_content_in_utf_8_and_a_clear_start(tmp_path, content, complaint):
    (tmp_path / "day.toml").write_bytes(content)

    with pytest.raises(CommandError, match=complaint):
        chosen("--scenario", tmp_path / "day.toml")


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        *((f"--speed={speed}", "--speed must be from 0 to 1,000,000") for speed in (-1, "nan", "inf", 1_000_001)),
        *((f"--seed={seed}", "--seed must be from 0") for seed in (-1, 2**63)),
        ("--scenario=calm", "There is no file calm. The shipped scenarios are calm-day, long-day"),
        ("--scenario=", "There is no file"),
    ],
)
def test_an_option_out_of_range_is_refused(arguments, complaint):
    with pytest.raises(CommandError, match=complaint):
        chosen(arguments)


def test_several_processes_keep_to_real_speed_and_a_copy_takes_no_scenario(settings):
    with pytest.raises(CommandError, match="do not go with a backup"):
        options.chosen(parsed("--scenario=mishaps") | {"from_backup": "backup"})
    with pytest.raises(CommandError, match="--speed must be 1 with"):
        options.chosen(parsed("--speed=0") | {"workers": 2})
    settings.REDIS_URL = "redis://127.0.0.1/0"
    with pytest.raises(CommandError, match="--speed must be 1 with"):
        chosen("--speed=60")

    assert chosen("--speed=1").speed == 1


def test_the_shipped_scenarios_do_not_depend_on_the_year_in_which_they_are_run(monkeypatch):
    found = {name: chosen("--scenario", name) for name in shipped_names()}
    monkeypatch.setattr("django.utils.timezone.now", lambda: datetime(2040, 1, 1, tzinfo=UTC))

    def hours_of_day_2(name):
        day = trading_day(found[name].at) + timedelta(days=1)
        return (midnight(day + timedelta(days=1)) - midnight(day)) // timedelta(hours=1)

    assert found == {name: chosen("--scenario", name) for name in found}
    usual = dict.fromkeys(("calm-day", "volatile-day", "mishaps"), 24)
    assert {name: hours_of_day_2(name) for name in found} == usual | {"short-day": 23, "long-day": 25}


def test_prices_lie_beside_their_scenario_which_starts_before_their_auction(tmp_path):
    written(tmp_path, PRICES, "prices.csv")

    start = chosen("--scenario", written(tmp_path, "prices = 'prices.csv'\nhalt = [{at = 'day 2 01:00'}]"))

    assert (start.at, start.scenario.mishaps[0].at) == (utc("2025-06-30 09:00"), utc("2025-06-30 23:00"))
    assert options.described(start) == [
        "Day-ahead prices for NL: from 2025-07-01 00:00:00 CEST to 2025-07-01 02:00:00 CEST"
    ]


def test_options_override_a_scenario_and_its_times_move_along(tmp_path):
    prices = written(tmp_path, PRICES, "prices.csv")
    for option, value in (("--prices", prices), ("--at", "2025-06-30T11:00")):
        scenario = chosen("--scenario=mishaps", "--seed=0", option, value).scenario

        assert (scenario.seed, scenario.mishaps[0].at) == (0, utc("2025-06-30 13:30"))


def test_a_start_that_is_far_from_the_prices_is_refused(tmp_path):
    prices, file = written(tmp_path, PRICES, "prices.csv"), written(tmp_path, START + "prices = 'prices.csv'")
    early, late = (("--prices", prices, "--at", at) for at in ("2025-06-28T23:59", "2025-07-01T02:00"))

    for arguments in (early, late, ("--scenario", file)):
        with pytest.raises(CommandError, match=r"has prices from 2025-07-01 00:00:00 CEST to .*, but the start is"):
            chosen(*arguments)


def test_a_stored_sandbox_resumes_with_its_own_options_and_refuses_others(rig, tmp_path):
    prices, others = written(tmp_path, PRICES, "prices.csv"), written(tmp_path, PRICES[:-2] + "3", "others.csv")
    own = "--scenario=mishaps", "--seed=9", f"--prices={prices}"
    store(rig, *own)

    def resumed(*arguments):
        return options.check_resumes(parsed(*arguments), chosen(*arguments))

    assert {resumed(*arguments).at for arguments in (own, (), own[1:], own[2:], ("--speed=5",))} == {None}
    assert resumed("--seed=9", "--at=2030-01-01T00:00Z").at == utc("2030-01-01 00:00")
    for arguments, parts in (
        (["--seed=0"], "seed"),
        ([f"--prices={others}"], "prices"),
        ([own[0], own[2]], "seed"),
        ([*own, "--scenario=calm-day"], "weather and outages and mishaps"),
        ([*own, "--at=2025-06-30T11:30"], "start"),
    ):
        with pytest.raises(CommandError, match=rf"has the seed 9, and differs .* in its {parts}\."):
            resumed(*arguments)
