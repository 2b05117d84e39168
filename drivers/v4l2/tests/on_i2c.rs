// SPDX-License-Identifier: GPL-2.0

//! Registers, power sequences and endpoints of kinds that the emulated board does not have.

use super::laptop::{
    self,
    property,
    DEAF, //
};
use kernel::prelude::*;
use v4l2::{
    cci::{
        Addresses,
        GroupHold,
        Protocol,
        Reg, //
    },
    compat::pm::Power,
    fwnode::{
        self,
        Bus, //
    },
    power::{
        Sequence,
        Step, //
    }, //
};

#[kunit_tests(v4l2_rust_on_i2c)]
mod cases {
    use super::*;

    #[test]
    fn registers_can_have_short_addresses_and_either_byte_order() -> Result {
        laptop::with(&[], |client, log| {
            let nothing = Sequence::get(client.as_ref(), &[])?;
            let protocol = Protocol {
                addresses: Addresses::Bits8,
                sequential: true,
            };
            let sensor = Power::with_cci_protocol(client, protocol, nothing)?.get()?;
            let (big, little) = (Reg::u16(0x20), Reg::u24(0x22).little_endian());
            assert_eq!(sensor.read(big), Ok(0x1234));
            assert_eq!(sensor.read(little), Ok(0x56_3412));
            assert!(log.has(&[&[0x20], &[0x22]]));
            sensor.write_all(&[(big, 0x0102), (little, 0x05_0403)])?;
            assert!(log.has(&[&[0x20, 1, 2, 3, 4, 5]]));

            assert_eq!(sensor.read(Reg::u8(0x100)), Err(EINVAL));
            assert_eq!(sensor.read(Reg::DELAY_US), Err(EINVAL));
            assert_eq!(sensor.write(Reg::u16(0xff), 0), Err(EINVAL));
            assert!(log.has(&[]));
            Ok(())
        })
    }

    #[test]
    fn a_device_can_have_a_word_at_each_address() -> Result {
        laptop::with(&[], |client, log| {
            let nothing = Sequence::get(client.as_ref(), &[])?;
            let protocol = Protocol {
                addresses: Addresses::Bits8,
                sequential: false,
            };
            let sensor = Power::with_cci_protocol(client, protocol, nothing)?.get()?;
            sensor.write_all(&[(Reg::u16(0xfd), 0x0102), (Reg::u16(0xff), 0x0304)])?;
            assert!(log.has(&[&[0xfd, 1, 2], &[0xff, 3, 4]]));
            assert_eq!(sensor.write(Reg::u16(0x100), 0), Err(EINVAL));
            Ok(())
        })
    }

    #[test]
    fn an_update_keeps_the_other_bits_and_a_raw_write_has_no_address() -> Result {
        laptop::with(&[], |client, log| {
            let sensor = Power::with_cci(client, Sequence::get(client.as_ref(), &[])?)?.get()?;
            sensor.update(Reg::u16(0x3000), 0x0ff0, 0xabcd)?;
            assert!(log.has(&[&[0x30, 0], &[0x30, 0, 0x1b, 0xc4]]));
            sensor.write_raw(&[9, 8, 7])?;
            assert!(log.has(&[&[9, 8, 7]]));
            assert_eq!(sensor.write_raw(&[DEAF]), Err(ENXIO));
            Ok(())
        })
    }

    #[test]
    fn a_group_hold_ends_after_a_failure_too() -> Result {
        const HOLD: GroupHold = GroupHold {
            begin: &[(Reg::u8(0x0104), 1)],
            end: &[(Reg::u8(0x0104), 0)],
        };
        laptop::with(&[], |client, log| {
            let sensor = Power::with_cci(client, Sequence::get(client.as_ref(), &[])?)?.get()?;
            let writes = [(Reg::u8(0x0202), 5), (Reg::u8(u16::from(DEAF) << 8), 6)];
            assert_eq!(sensor.write_held(&HOLD, &writes), Err(ENXIO));
            assert!(log.has(&[&[1, 4, 1], &[2, 2, 5], &[1, 4, 0]]));
            Ok(())
        })
    }

    #[test]
    fn a_sequence_that_fails_undoes_its_steps_in_reverse() -> Result {
        const STEPS: &[Step] = &[
            Step::Write {
                up: &[(Reg::u8(1), 1)],
                down: &[(Reg::u8(1), 0)],
            },
            Step::Clock(&[19_200_000]),
            Step::Deassert(c"absent"),
            Step::Write {
                up: &[(Reg::u8(3), 1)],
                down: &[(Reg::u8(3), 0)],
            },
            Step::Write {
                up: &[(Reg::u8((DEAF as u16) << 8), 1)],
                down: &[(Reg::u8(5), 0)],
            },
        ];
        laptop::with(&[], |client, log| {
            let power = Power::with_cci(client, Sequence::get(client.as_ref(), STEPS)?)?;
            assert_eq!(power.get().err(), Some(ENXIO));
            assert!(log.has(&[&[0, 1, 1], &[0, 3, 1], &[0, 3, 0], &[0, 1, 0]]));
            Ok(())
        })
    }

    #[test]
    fn a_laptop_gives_a_rate_for_its_clock_and_its_endpoint_may_come_later() -> Result {
        laptop::with(&[], |client, _| {
            let steps = [Step::Clock(&[19_200_000, 24_000_000])];
            let sequence = Sequence::get(client.as_ref(), &steps)?;
            assert_eq!(sequence.clock_rate(), Some(19_200_000));
            Power::with_cci(client, sequence)?.identify(Reg::u16(0), 0x1234)?;
            Ok(())
        })?;
        assert_eq!(laptop::probe_without_endpoint(), Err(EPROBE_DEFER));
        Ok(())
    }

    #[test]
    fn a_csi2_endpoint_tells_its_lanes_its_clock_and_its_frequencies() -> Result {
        let endpoint = [
            property(c"data-lanes", &[3u32, 1]),
            property(c"clock-lanes", &[2u32]),
            property(c"lane-polarities", &[1u32, 0, 1]),
            property::<u32>(c"clock-noncontinuous", &[]),
            property(c"link-frequencies", &[7u64, 5]),
        ];
        laptop::with(&endpoint, |client, _| {
            let found = fwnode::csi2_sensor(client.as_ref(), &[2, 4])?;
            let lanes = found
                .wiring
                .data_lanes()
                .map(|it| (it.position, it.inverted));
            assert!(lanes.eq([(3, false), (1, true)]));
            let clock = found.wiring.clock_lane();
            assert_eq!((clock.position, clock.inverted), (2, true));
            assert!(!found.wiring.has_continuous_clock());
            let allowed = found.allowed_link_frequencies(client.as_ref(), &[5, 6, 7]);
            assert_eq!(allowed, Ok(0b101));
            Ok(())
        })
    }

    #[test]
    fn a_parallel_endpoint_tells_its_width() -> Result {
        let endpoint = [
            property(c"bus-type", &[5u32]),
            property(c"bus-width", &[8u32]),
            property(c"data-shift", &[2u32]),
        ];
        laptop::with(&endpoint, |client, _| {
            let endpoint = fwnode::endpoints(client.as_ref()).next().ok_or(ENOTCONN)?;
            let wiring = endpoint.parse()?.wiring;
            assert!(matches!(wiring.bus(), Bus::Parallel(_)));
            assert_eq!((wiring.bus_width(), wiring.data_shift()), (8, 2));
            Ok(())
        })
    }
}
