// SPDX-License-Identifier: GPL-2.0

//! Rockchip's IOMMU: two levels of 1024 entries over 4 KiB pages, modelled without a TLB.

use crate::memory::Memory;

const DIRECTORY: usize = 0x00;
const STATUS: usize = 0x04;
const COMMAND: usize = 0x08;
const FAULT_ADDRESS: usize = 0x0c;
const RAW_INTERRUPTS: usize = 0x14;
const CLEAR_INTERRUPTS: usize = 0x18;
const INTERRUPT_MASK: usize = 0x1c;
const MASKED_INTERRUPTS: usize = 0x20;

const PAGING: u32 = 1 << 0;
const FAULTED: u32 = 1 << 1;
const STALLED: u32 = 1 << 2;
const FAULT_IS_WRITE: u32 = 1 << 5;

const PAGE_FAULT: u32 = 1 << 0;

const VALID: u32 = 1 << 0;
const WRITABLE: u32 = 1 << 2;
const PAGE: u64 = 0x1000;

#[derive(Default)]
pub struct Iommu {
    directory: u32,
    status: u32,
    fault_address: u32,
    interrupts: u32,
    mask: u32,
}

impl Iommu {
    pub fn read(&self, offset: usize) -> u32 {
        match offset {
            DIRECTORY => self.directory,
            STATUS => self.status,
            FAULT_ADDRESS => self.fault_address,
            RAW_INTERRUPTS => self.interrupts,
            INTERRUPT_MASK => self.mask,
            MASKED_INTERRUPTS => self.pending(),
            _ => 0,
        }
    }

    pub fn write(&mut self, offset: usize, value: u32) {
        match (offset, value) {
            (DIRECTORY, _) => self.directory = value & !0xfff,
            (COMMAND, 0) => self.status |= PAGING,
            (COMMAND, 1) => self.status &= !PAGING,
            (COMMAND, 2) => self.status |= STALLED,
            (COMMAND, 3) => self.status &= !STALLED,
            (COMMAND, 5) => self.status &= !(FAULTED | FAULT_IS_WRITE),
            (COMMAND, 6) => *self = Self::default(),
            (CLEAR_INTERRUPTS, _) => self.interrupts &= !value,
            (INTERRUPT_MASK, _) => self.mask = value,
            _ => {}
        }
    }

    pub fn pending(&self) -> u32 {
        self.interrupts & self.mask
    }

    fn translate(&self, memory: &Memory, address: u64) -> Option<u64> {
        let entry = |table: u32, index: u64, flags: u32| {
            let entry = memory.read_u32(u64::from(table) + index % 1024 * 4)?;
            (entry & flags == flags).then_some(entry & !0xfff)
        };
        let table = entry(self.directory, address >> 22, VALID)?;
        let page = entry(table, address >> 12, VALID | WRITABLE)?;
        Some(u64::from(page) + address % PAGE)
    }

    /// Writes to a device address, which is a physical one while paging is off.
    pub fn dma(
        &mut self,
        memory: &Memory,
        mut address: u64,
        mut data: &[u8],
    ) -> Result<(), String> {
        while !data.is_empty() {
            let (chunk, rest) = data.split_at(data.len().min((PAGE - address % PAGE) as usize));
            let physical = match self.status & PAGING {
                0 => Some(address),
                _ => self.translate(memory, address),
            };
            let Some(physical) = physical else {
                self.status |= FAULTED | FAULT_IS_WRITE;
                self.fault_address = address as u32;
                self.interrupts |= PAGE_FAULT;
                return Err(format!(
                    "{address:#x} is not mapped for writing in the IOMMU"
                ));
            };
            memory
                .write(physical, chunk)
                .ok_or_else(|| format!("{physical:#x} is not RAM"))?;
            address += chunk.len() as u64;
            data = rest;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_write_follows_the_tables_and_faults_where_they_end() {
        let memory = Memory::anonymous(0, 0x8000);
        let set = |address, entry: u32| memory.write(address, &entry.to_le_bytes()).unwrap();
        set(0x1004, 0x2000 | VALID);
        set(0x2000, 0x5000 | VALID | WRITABLE);
        set(0x2004, 0x3000 | VALID | WRITABLE);
        set(0x2008, 0x4000 | VALID);
        let mut iommu = Iommu::default();
        iommu.write(DIRECTORY, 0x1001);
        iommu.write(INTERRUPT_MASK, PAGE_FAULT);
        iommu.write(COMMAND, 0);

        iommu
            .dma(&memory, 0x40_0ffc, &[1, 0, 0, 0, 2, 0, 0, 0])
            .unwrap();
        assert_eq!(
            [0x5ffc, 0x3000].map(|a| memory.read_u32(a)),
            [Some(1), Some(2)]
        );
        assert_eq!(iommu.pending(), 0);

        assert!(iommu.dma(&memory, 0x40_1fff, &[1, 2]).is_err());
        assert_eq!(iommu.read(FAULT_ADDRESS), 0x40_2000);
        assert_eq!(iommu.pending(), PAGE_FAULT);
    }
}
