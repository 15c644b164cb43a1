//! What is measured.

use crate::Outcome;
use crate::data::{Dataset, Input};
use crate::node::Loaded;
use crate::site::Site;

#[derive(Clone, Copy, PartialEq)]
pub enum Workload {
    Find,
    Flat,
    Page,
    Tree,
    Siblings,
    TopN,
    Populate,
    PopulateNested,
}

pub const PAGE: i64 = 20;
pub const TOP: usize = 3;

impl Workload {
    pub const ALL: [Self; 8] = [
        Self::Find,
        Self::Flat,
        Self::Page,
        Self::Tree,
        Self::Siblings,
        Self::TopN,
        Self::Populate,
        Self::PopulateNested,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Find => "find",
            Self::Flat => "flat",
            Self::Page => "page",
            Self::Tree => "tree",
            Self::Siblings => "siblings",
            Self::TopN => "top_n",
            Self::Populate => "populate",
            Self::PopulateNested => "populate_nested",
        }
    }

    pub fn dataset(self) -> Dataset {
        match self {
            Self::TopN => Dataset::LongAlbums,
            Self::Populate | Self::PopulateNested => Dataset::Empty,
            Self::Find | Self::Flat | Self::Page | Self::Tree | Self::Siblings => {
                Dataset::Catalogue
            }
        }
    }

    /// The level of the result whose order the workload asks for, with 0 for the top.
    pub fn ordered_depth(self) -> Option<usize> {
        match self {
            Self::Page => Some(0),
            Self::TopN => Some(1),
            _ => None,
        }
    }

    /// How many calls one sample times, so that a short one stands above the clock's noise.
    pub fn calls(self) -> i64 {
        match self {
            Self::Find => 500,
            Self::Page => 10,
            _ => 1,
        }
    }
}

/// One call of a workload.
pub struct Call<'a> {
    pub workload: Workload,
    /// The key to find, the offset of the page, or how many rows or albums to read.
    pub number: i64,
    pub input: &'a Input,
}

impl<'a> Call<'a> {
    /// Each `index` of a short workload reads other rows.
    pub fn new(site: &'a Site, workload: Workload, index: i64) -> Self {
        let number = match workload {
            Workload::Find => 1 + index * 7919 % (site.artists * 100),
            Workload::Page => index * PAGE % site.artists,
            Workload::Flat => site.artists * 10,
            _ => site.artists,
        };
        Self {
            workload,
            number,
            input: &site.input,
        }
    }
}

type Run = dyn FnMut(&Call<'_>) -> Outcome<Loaded>;

/// One way in which a contender does the work. Where it has several, its fastest counts.
pub struct Entrant {
    pub name: &'static str,
    pub takes_part: fn(Workload) -> bool,
    pub run: Box<Run>,
}

impl Entrant {
    pub fn new(
        name: &'static str,
        takes_part: fn(Workload) -> bool,
        run: impl FnMut(&Call<'_>) -> Outcome<Loaded> + 'static,
    ) -> Self {
        Self {
            name,
            takes_part,
            run: Box::new(run),
        }
    }
}

pub fn always(_: Workload) -> bool {
    true
}

pub fn writes(workload: Workload) -> bool {
    workload.dataset() == Dataset::Empty
}
