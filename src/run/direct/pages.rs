//! Memory for a long list that is read from end to end in each step.

use std::alloc::{Layout, handle_alloc_error};

use memmap2::MmapMut;

/// Bytes that start at the border of a page. They lie in huge pages where the system has those, which spares the
/// processor most of its looking up of addresses.
pub struct Pages {
    map: MmapMut,
    length: usize,
}

impl Pages {
    /// Makes an empty list with room for so many bytes. It ends the process if there is no memory, as a `Vec` does.
    pub fn with_capacity(bytes: usize) -> Self {
        let lack = |_| handle_alloc_error(Layout::array::<u8>(bytes).unwrap_or(Layout::new::<u8>()));
        let map = MmapMut::map_anon(bytes.max(1)).unwrap_or_else(lack);
        // Small pages are only slower.
        #[cfg(target_os = "linux")]
        drop(map.advise(memmap2::Advice::HugePage));
        Self { map, length: 0 }
    }

    /// Appends some bytes, for which there must be room.
    #[inline]
    pub fn push<const N: usize>(&mut self, bytes: [u8; N]) {
        self.map[self.length..][..N].copy_from_slice(&bytes);
        self.length += N;
    }

    pub fn bytes(&self) -> &[u8] {
        &self.map[..self.length]
    }
}
