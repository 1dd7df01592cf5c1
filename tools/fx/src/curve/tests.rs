use std::time::Duration;

use super::*;

fn expected() -> Gain {
    let mut gain = Gain::new();
    gain.set(Duration::ZERO, -6.5, 0.0..f32::INFINITY).unwrap();
    gain.set(Duration::from_millis(61_250), 3.0, 1000.0..4000.5).unwrap();
    gain
}

#[test]
fn every_way_of_saving_gives_the_same_curve() {
    let utf16: Vec<u8> = "\u{feff}time\tgain_db\tlow_hz\thigh_hz\r\n0\t-6.5\r\n61.25\t3\t1000\t4000.5"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for bytes in [
        &b"time,gain_db,low_hz,high_hz\n0,-6.5,,\n61.25,3,1000,4000.5\n"[..],
        b"\xef\xbb\xbfTime;Gain_dB;LOW_HZ;High_Hz\r\n\r\n0;-6,5;;\r\n;;;\r\n61,250;+3;1000;4.000,5\r\n",
        b"sep=;\rMy fade\rnote;High (Hz);Low (Hz);Gain (dB);Time (s)\rn\xe9;;;-6.5 dB;0\r# loud\r\"a;b\";4000.5;1 000;3;1:01.25",
        "\"time\", \"gain_db\", low_hz, high_hz,\n0, \u{2212}6.5\n61.250, 3e0, 1000,\"4,000.5\",".as_bytes(),
        &utf16,
    ] {
        assert_eq!(parse(&text::guess(bytes)), Ok(expected()), "{}", text::guess(bytes));
    }
}

#[test]
fn an_error_names_the_line_and_the_cause() {
    for (text, error) in [
        ("", "no header row"),
        ("0,1\n1,2", "no header row"),
        ("\ntime,gain_db\n", "no rows under the header on line 2"),
        ("time,gain_db\r\n\r\n\r\n0,loud", "line 4: gain_db 'loud' is not a number"),
        ("time,gain_db\n0,1\n\n1", "line 4: gain_db is missing"),
        ("time,gain_db\n0,nan", "line 2: gain_db 'nan' is not a number"),
        ("time,gain_db\n0,5,-3", "line 2: there are more cells"),
        ("time,gain_db\n#N/A,0", "line 2: time '#N/A' is not a number"),
        ("time,gain_db\n-1,0", "line 2: '-1' is not a time"),
        ("time,gain_db\n0,101", "line 2: the gain in dB is 101; it must be -200 to 100"),
        ("time,gain_db,low_hz,high_hz\n0,0,500,100", "line 2: the band is 500 to 100 Hz"),
        ("time;gain_db;low_hz\n0,5;0;1.000", "line 2: low_hz '1.000' may be a fraction or thousands"),
        ("time,gain_db,lo_hz\n0,0,500", "line 1: the column 'lo_hz' is unknown"),
        ("time,gain_db,Gain\n0,0,1", "line 1: the column 'Gain' appears twice"),
    ] {
        let found = parse(text).unwrap_err();
        assert!(found.contains(error), "{text:?}: {found}");
    }
}
