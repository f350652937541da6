"""Small files in each provider's form. In each, the record under test holds 500 W/m² and 10 m/s."""

import json

import pandas as pd
import pytest

import rampcap


def weatherstats():
    return [
        "date_time_local,unixtime,wind_speed,solar_radiation",
        '"2020-07-01 14:00:00 CST",1593633600,18,900',
        '"2020-07-01 13:00:00 CST",1593630000,36,1800',
    ]


def epw(place="Testville,ON,CAN,CWEC,1", zone=-5.0):
    def row(hour, sun, wind):
        return ",".join(map(str, [2004, 7, 1, hour, 60, "?9", *[0] * 7, sun, *[0] * 7, wind, *[0] * 13]))

    header = [f"LOCATION,{place},45.0,-75.0,{zone},100", "DESIGN CONDITIONS,0", "TYPICAL/EXTREME PERIODS,0"]
    header += ["GROUND TEMPERATURES,0", "HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0", "COMMENTS 1,", "COMMENTS 2,"]
    return [*header, "DATA PERIODS,1,1,Data,Sunday,1/1,12/31", row(13, 500, 10), row(14, 250, 5), row(15, 9999, 999)]


def tmy3():
    return [
        '700001,"TEST FIELD, EAST",AK,-9.0,55.0,-160.0,7',
        "Date (MM/DD/YYYY),Time (HH:MM),ETRN (W/m^2),GHI (W/m^2),GHI source,Wspd (m/s)",
        "07/01/1996,13:00,1300,500,1,10.0",
        "07/01/1996,14:00,1300,250,1,5.0",
    ]


def nsrdb(zone, hour):
    return [
        "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone,GHI Units",
        f"NSRDB,1,40.5,-108.5,{zone},2000,-7,w/m2",
        "Year,Month,Day,Hour,Minute,Clearsky GHI,GHI,Wind Speed",
        f"2020,7,1,{hour},30,900,500,10",
        f"2020,7,1,{hour + 1},30,900,250,5",
    ]


def pvgis(names, *values):
    return [
        *("Latitude (decimal degrees):\t45.0", "Longitude (decimal degrees):\t8.0", "Elevation (m):\t250"),
        *("Radiation database:\tPVGIS-SARAH3", "", "", "Slope: 30 deg. ", f"time,{names},H_sun,WS10m,Int"),
        f"20200701:1210,{values[0]},60,10,0.0",
        f"20200701:1310,{values[1]},60,5,0.0",
        *("", "WS10m: 10-m total wind speed (m/s)", "", "PVGIS (c) European Union, 2001-2025"),
    ]


def pvgis_json():
    hours = [{"time(UTC)": f"20090701:{h}00", "G(h)": g, "WS10m": g / 50} for h, g in ((12, 500), (13, 250))]
    outputs = {"months_selected": [{"month": 7, "year": 2009}], "tmy_hourly": hours}
    return json.dumps({"inputs": {}, "outputs": outputs, "meta": {"inputs": {}}})


def nasa(standard, unit, sun):
    return [
        *("-BEGIN HEADER-", "NASA/POWER Source Native Resolution Hourly Data"),
        f"Dates (month/day/year): 07/01/2020 through 07/01/2020 in {standard}",
        *("Location: Latitude  40.0   Longitude -104.2", "Parameter(s):"),
        f"ALLSKY_SFC_SW_DWN     CERES SYN1deg All Sky Surface Shortwave Downward Irradiance ({unit})",
        *("WS50M                 MERRA-2 Wind Speed at 50 Meters (m/s)", "-END HEADER-"),
        *("YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,WS50M", f"2020,7,1,12,{sun},10", "2020,7,1,13,-999,-999"),
    ]


def nasa_json():
    series = {"ALLSKY_SFC_SW_DWN": 500, "WS10M": 10}
    return json.dumps(
        {
            "geometry": {"coordinates": [14.4, 35.9, 4]},
            "properties": {"parameter": {name: {"2020070112": v, "2020070113": -999} for name, v in series.items()}},
            "header": {"time_standard": "LST"},
            "parameters": {"ALLSKY_SFC_SW_DWN": {"units": "Wh/m^2"}, "WS10M": {"units": "m/s"}},
        }
    )


def open_meteo(sun="shortwave_radiation", more=()):
    """Downloaded in winter, so that even July is written one hour ahead of UTC."""
    return [
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation",
        *("41.9,12.5,54.0,3600,Europe/Rome,GMT+1", ""),
        f"time,wind_speed_100m (mp/h),{sun} (W/m²)",
        *("2020-07-01T12:00,22.36936,500", "2020-07-01T13:00,5,250", *more),
    ]


def open_meteo_json():
    hourly = {"time": [1593604800, 1593608400], "windspeed_10m": [19.43844, None], "shortwave_radiation": [500, 9]}
    units = {"windspeed_10m": "kn", "shortwave_radiation": "W/m²"}
    return json.dumps({"utc_offset_seconds": 7200, "timezone": "Europe/Rome", "hourly_units": units, "hourly": hourly})


def resaved(lines):
    """As a European spreadsheet would."""
    return "\ufeff" + "\r\n".join(line.replace(",", ";").replace(".0", ",0") + ";;" for line in lines)


DAILY = ("", "time,shortwave_radiation_sum (MJ/m²)", "2020-07-01,25.5")
FILES = {
    "weatherstats": (weatherstats(), "2020-07-01 12:00-0600", "2020-07-01 13:00-0600"),
    "EPW": (epw(), "2018-07-01 12:00-0500", None),
    "EPW resaved": (resaved(epw()), "2018-07-01 12:00-0500", None),
    "EPW in India": (epw(zone=5.5), "2018-07-01 12:00+0530", None),
    "EPW from PVGIS": (epw("unknown,-,unknown,ECMWF/ERA,unknown", 1), "2018-07-01 13:00+0100", None),
    "TMY3": (tmy3(), "2018-07-01 12:00-0900", None),
    "TMY3 resaved": (resaved(tmy3()), "2018-07-01 12:00-0900", None),
    "NSRDB": (nsrdb(-7, 12), "2020-07-01 12:00-0700", None),
    "NSRDB in UTC": (nsrdb(0, 19), "2020-07-01 12:00-0700", None),
    "NSRDB resaved": (resaved(nsrdb(-7, 12)), "2020-07-01 12:00-0700", None),
    "PVGIS series": (pvgis("G(i)", 500, 250), "2020-07-01 12:00+0000", None),
    "PVGIS components": (pvgis("Gb(i),Gd(i),Gr(i)", "400,90,10", "1,1,1"), "2020-07-01 12:00+0000", None),
    "PVGIS resaved": (resaved(pvgis("G(i)", 500, 250)), "2020-07-01 12:00+0000", None),
    "PVGIS JSON": (pvgis_json(), "2018-07-01 12:00+0000", None),
    "NASA POWER": (nasa("UTC", "Wh/m^2", 500), "2020-07-01 12:00+0000", None),
    "NASA POWER for farmers": (nasa("LST", "MJ/hr", 1.8), "2020-07-01 12:00-0700", None),
    "NASA POWER JSON": (nasa_json(), "2020-07-01 12:00+0100", None),
    "Open-Meteo": (open_meteo(), "2020-07-01 12:00+0200", "2020-07-01 13:00+0200"),
    "Open-Meteo with days": (open_meteo(more=DAILY), "2020-07-01 12:00+0200", "2020-07-01 13:00+0200"),
    "Open-Meteo instants": (open_meteo("shortwave_radiation_instant"), "2020-07-01 13:00+0200", None),
    "Open-Meteo JSON": (open_meteo_json(), "2020-07-01 13:00+0200", "2020-07-01 14:00+0200"),
}


def first(records):
    return f"{records.values.index[0]:%Y-%m-%d %H:%M%z}", records.values.iloc[0]


@pytest.mark.parametrize("name", FILES)
def test_a_providers_file_needs_its_path_alone(read, name):
    content, sun_starts, wind_starts = FILES[name]
    sun, wind = read(content, "irradiance"), read(content, "wind_speed")
    assert first(sun) == (sun_starts, pytest.approx(500))
    assert first(wind) == (wind_starts or sun_starts, pytest.approx(10, rel=1e-5))
    assert (sun.values.max(), sun.typical_year) == (pytest.approx(500), sun_starts.startswith("2018"))


def test_a_study_may_override_what_the_provider_says(read):
    records = read(tmy3(), "irradiance", column="ETRN", unit="kJ/m2", stamp="start", timezone="America/Anchorage")
    assert first(records) == ("2018-07-01 14:00-0800", pytest.approx(1300 / 3.6))


def test_a_typical_year_keeps_the_last_hour_of_a_leap_february(read):
    rows = [*tmy3()[:2], "02/28/1996,23:00,0,0,1,1", "02/28/1996,24:00,0,0,1,2", "03/01/1990,01:00,0,0,1,3"]
    assert read(rows, "wind_speed").values.index.strftime("%m-%d %H").tolist() == ["02-28 22", "02-28 23", "03-01 00"]


def test_an_epw_file_of_an_actual_year_keeps_its_dates(read):
    records = read(epw("Testville,ON,CAN,AMY,1"), "irradiance")
    assert (records.values.index[0].year, records.typical_year) == (2004, False)


def test_an_empty_line_does_not_cut_a_pvgis_series_short(read):
    rows = pvgis("P,G(i)", "2000,500", "1000,250")
    assert read([*rows[:9], "", *rows[9:]]).values.tolist() == [0.002, 0.001]


@pytest.mark.parametrize(
    ("header", "hour"),
    [
        ('"Date/Time (LST)","Wind Spd (km/h)"', 13),
        ('"Date/Heure (HNL)";"Vit. du vent (km/h)"', 13),
        ('"Date/Time (UTC)","Wind Spd (km/h)"', 6),
        ("LOCAL_DATE,WIND_SPEED,CLIMATE_IDENTIFIER", 13),
    ],
)
def test_eccc_stamps_stay_on_standard_time_in_summer(read, header, hour):
    rows = [header, *(f"2020-07-01 {at}:00{';' if ';' in header else ','}36" for at in (12, 13))]
    records = read(rows, "wind_speed", timezone="America/Edmonton")
    assert first(records) == (f"2020-07-01 {hour:02}:00-0600", pytest.approx(10))


def test_standard_time_of_an_unknown_zone_is_flagged_in_a_study_with_summer_time(read):
    rows = ["Date/Time (LST),Wind Spd (km/h)", "2020-07-01 12:00,36", "2020-07-01 13:00,36"]
    assert "standard time" in read(rows, "wind_speed", study_zone="America/Edmonton").reading.warnings[0]


def test_a_file_without_the_sources_kind_of_column_says_so(read):
    with pytest.raises(rampcap.InputError, match=r"usual columns for power.*GHI"):
        read(tmy3())


@pytest.mark.parametrize("form", ["csv", "json", "json cut short"])
def test_acn_sessions_draw_until_done_or_else_until_unplugged(read, form):
    def session(day, done):
        times = {"connectionTime": "16:00", "disconnectTime": "20:00", "doneChargingTime": done}
        times = {name: time and f"Wed, {day} Apr 2018 {time}:00 GMT" for name, time in times.items()}
        return times | {"kWhDelivered": 8, "timezone": "America/Los_Angeles"}

    items = [session(11, "17:00"), session(12, None), session(13, "21:00"), session(14, "15:00")]
    document = json.dumps({"_meta": {}, "_items": items})
    content = {"csv": pd.DataFrame(items).to_csv(), "json": document, "json cut short": document[:-2] + ",\n"}[form]
    assert (1000 * read(content).values.at_time("09:00")).tolist() == pytest.approx([8, 2, 2, 2])
