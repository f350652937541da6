"""A made-up day in each built-in reader's format. Where it holds wind, the mean speed is 5 m/s."""

import pandas as pd

HOURS = pd.date_range("2021-03-01", periods=24, freq="h")
SPEEDS_M_S = [4.0, 6.0] * 12


def rows(header, row):
    return "\n".join([header, *(row(at, speed) for at, speed in zip(HOURS, SPEEDS_M_S, strict=True))]) + "\n"


WIND_FILES = {
    "table": rows("time,wind (km/h)", lambda at, v: f"{at},{3.6 * v:g}"),
    "quantiles": rows("time,p10 (m/s),p50 (m/s),p90 (m/s)", lambda at, v: f"{at},{v - 1},{v},{v + 1}"),
    "ensemble": rows("time,wind_member01 (m/s),wind_member02 (m/s)", lambda at, v: f"{at},{v - 1},{v + 1}"),
    "eccc": rows("Date/Time (LST),Wind Spd (km/h)", lambda at, v: f"{at:%Y-%m-%d %H:%M},{3.6 * v:g}"),
    "epw": rows(
        "LOCATION,Town,-,-,made up,0,45.0,-75.0,-5.0,80\nDESIGN CONDITIONS,0\nDATA PERIODS,1,1,Data,Monday,3/1,3/1",
        lambda at, v: f"2021,3,1,{at.hour + 1},0,?{',0' * 15},{v}{',0' * 13}",
    ),
    "nasa-power": rows(
        "-BEGIN HEADER-\nNASA/POWER hourly\nDates (month/day/year): 03/01/2021 in UTC\n"
        "WS10M  Wind speed (m/s)\n-END HEADER-\nYEAR,MO,DY,HR,WS10M",
        lambda at, v: f"2021,3,1,{at.hour},{v}",
    ),
    "nsrdb": rows(
        "Source,Location ID,Time Zone,Local Time Zone\nNSRDB,1,-5,-5\nYear,Month,Day,Hour,Minute,Wind Speed",
        lambda at, v: f"2021,3,1,{at.hour},0,{v}",
    ),
    "open-meteo": rows(
        "latitude,longitude,utc_offset_seconds,timezone\n45.0,-75.0,0,GMT\n\ntime,wind_speed_10m (km/h)",
        lambda at, v: f"{at:%Y-%m-%dT%H:%M},{3.6 * v:g}",
    ),
    "pvgis": rows("time,G(i),H_sun,WS10m", lambda at, v: f"{at:%Y%m%d:%H%M},0,0,{v}"),
    "sam-wind": rows(
        "SiteID,1,Site Timezone,-5,Data Timezone,-5\nYear,Month,Day,Hour,Minute,wind speed at 80m (m/s)",
        lambda at, v: f"2021,3,1,{at.hour},30,{v}",
    ),
    "tmy2": rows(
        " 10001 TOWN                   XX  -5 N 45  0 W  75  0    80",
        lambda at, v: f" 710301{at.hour + 1:02d}{'0' * 86}{10 * v:03.0f}{'0' * 44}",
    ),
    "tmy3": rows(
        "1,Town,XX,-5.0,45.0,-75.0,80\nDate (MM/DD/YYYY),Time (HH:MM),ETRN (W/m^2),Wspd (m/s)",
        lambda at, v: f"03/01/2021,{at.hour + 1:02d}:00,0,{v}",
    ),
    "weatherstats": rows(
        "date_time_local,unixtime,wind_speed", lambda at, v: f"{at} EST,{at.timestamp() + 18000:.0f},{3.6 * v:g}"
    ),
}

# One session, or one reading, of 10 kWh in each hour: 0.01 MW on average.
SESSION_FILES = {
    name: rows(header, lambda at, _: f"{at},{at + pd.Timedelta(minutes=45)},10")
    for name, header in {
        "sessions": "start,end,energy (kWh)",
        "acn-data": "connectionTime,disconnectTime,kWhDelivered",
    }.items()
} | {
    "nem12": f"100,NEM12\n200,QB00000001,E1,1,E1,N1,7,kWh,30\n300,20210301{',5' * 48},A\n900\n",
    "green-button": rows(
        "<feed><entry><ReadingType><uom>72</uom></ReadingType></entry><entry><IntervalBlock>",
        lambda at, _: (
            f"<IntervalReading><timePeriod><duration>3600</duration><start>{at.timestamp():.0f}</start></timePeriod>"
            "<value>10000</value></IntervalReading>"
        ),
    )
    + "</IntervalBlock></entry></feed>",
}
