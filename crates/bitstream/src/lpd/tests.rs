use super::*;
use crate::BitWriter;

/// Any bits that read as a frame give one with every field in range.
#[test]
fn frames_read_from_random_bits_come_back_after_writing() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut modes_seen = [false; LAST_MODE as usize + 1];
    for round in 0..600 {
        let layout = Layout::new(random.u32(ACELP_RATES), [1024, 768][round % 2]);
        let independent = random.bool();
        let bytes: Vec<u8> = (0..1500).map(|_| random.u8(..)).collect();
        let (mut frame, mut context) = (LpdFrame::default(), Context::default());
        if frame.read(&mut BitReader::new(&bytes), &layout, independent, &mut context).is_err() {
            continue;
        }
        modes_seen[frame.lpd_mode() as usize] = true;

        let mut writer = BitWriter::new();
        frame.write(&mut writer, &layout, independent, &mut Context::default());
        let length = writer.position();
        let (mut reader, mut back) = (BitReader::new(writer.finish()), LpdFrame::default());
        back.read(&mut reader, &layout, independent, &mut Context::default()).unwrap();
        assert_eq!(reader.position(), length);
        assert_eq!(without_pulses(back), without_pulses(frame));
    }
    assert_eq!(modes_seen, [true; LAST_MODE as usize + 1]);
}

/// Random bits can put opposite pulses in one place, which the writer does not take. Pulses have their own test.
fn without_pulses(mut frame: LpdFrame) -> LpdFrame {
    for block in &mut frame.blocks {
        if let Coding::Acelp(acelp) = &mut block.coding {
            acelp.subframes.iter_mut().for_each(|subframe| subframe.pulses.clear());
        }
    }
    frame
}

#[test]
fn acelp_above_its_rates_is_refused() {
    let mut reader = BitReader::new(&[0; 200]);
    let refusal =
        LpdFrame::default().read(&mut reader, &Layout::new(32000, 1024), true, &mut Context::default());
    assert!(refusal.unwrap_err().to_string().contains("32000 Hz"));
}
