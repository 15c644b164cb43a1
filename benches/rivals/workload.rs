//! What is measured.

use crate::Outcome;
use crate::data::{Dataset, Input};
use crate::node::Loaded;
use crate::site::Site;
use crate::web::service;

#[derive(Clone, Copy, PartialEq)]
pub enum Workload {
    Web(WebWork),
    Catalogue(CatalogueWork),
}

/// What a web application does for one request.
#[derive(Clone, Copy, PartialEq)]
pub enum WebWork {
    Feed,
    Detail,
    Create,
    /// Many feeds at once.
    Service,
}

#[derive(Clone, Copy, PartialEq)]
pub enum CatalogueWork {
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
    pub const ALL: [Self; 12] = [
        Self::Web(WebWork::Feed),
        Self::Web(WebWork::Detail),
        Self::Web(WebWork::Create),
        Self::Web(WebWork::Service),
        Self::Catalogue(CatalogueWork::Find),
        Self::Catalogue(CatalogueWork::Flat),
        Self::Catalogue(CatalogueWork::Page),
        Self::Catalogue(CatalogueWork::Tree),
        Self::Catalogue(CatalogueWork::Siblings),
        Self::Catalogue(CatalogueWork::TopN),
        Self::Catalogue(CatalogueWork::Populate),
        Self::Catalogue(CatalogueWork::PopulateNested),
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Web(WebWork::Feed) => "feed",
            Self::Web(WebWork::Detail) => "detail",
            Self::Web(WebWork::Create) => "create",
            Self::Web(WebWork::Service) => "service",
            Self::Catalogue(CatalogueWork::Find) => "find",
            Self::Catalogue(CatalogueWork::Flat) => "flat",
            Self::Catalogue(CatalogueWork::Page) => "page",
            Self::Catalogue(CatalogueWork::Tree) => "tree",
            Self::Catalogue(CatalogueWork::Siblings) => "siblings",
            Self::Catalogue(CatalogueWork::TopN) => "top_n",
            Self::Catalogue(CatalogueWork::Populate) => "populate",
            Self::Catalogue(CatalogueWork::PopulateNested) => "populate_nested",
        }
    }

    pub fn dataset(self) -> Dataset {
        match self {
            Self::Web(_) => Dataset::Blog,
            Self::Catalogue(CatalogueWork::TopN) => Dataset::LongAlbums,
            Self::Catalogue(CatalogueWork::Populate | CatalogueWork::PopulateNested) => {
                Dataset::Empty
            }
            Self::Catalogue(_) => Dataset::Catalogue,
        }
    }

    /// The level of the result whose order the workload asks for, with 0 for the top.
    pub fn ordered_depth(self) -> Option<usize> {
        match self {
            Self::Web(WebWork::Feed | WebWork::Service) | Self::Catalogue(CatalogueWork::Page) => {
                Some(0)
            }
            Self::Catalogue(CatalogueWork::TopN) => Some(1),
            _ => None,
        }
    }

    /// How many calls one sample times, so that a short one stands above the clock's noise.
    pub fn calls(self) -> i64 {
        match self {
            Self::Catalogue(CatalogueWork::Find) => 200,
            Self::Web(WebWork::Feed | WebWork::Detail | WebWork::Create) => 8,
            Self::Catalogue(CatalogueWork::Page) => 5,
            _ => 1,
        }
    }

    /// How many requests one call serves.
    pub fn requests(self) -> usize {
        match self {
            Self::Web(WebWork::Service) => service::TASKS * service::REQUESTS_OF_TASK,
            _ => 1,
        }
    }

    /// Whether it loads related rows.
    pub fn nests(self) -> bool {
        match self {
            Self::Web(work) => matches!(work, WebWork::Feed | WebWork::Detail),
            Self::Catalogue(CatalogueWork::Find | CatalogueWork::Flat) => false,
            Self::Catalogue(_) => !writes(self),
        }
    }
}

/// One call of a workload.
pub struct Call<'a> {
    pub workload: Workload,
    /// The row to find, the offset of the page, how many rows or albums to read, or the number of a
    /// new order.
    pub number: i64,
    pub input: &'a Input,
}

impl<'a> Call<'a> {
    /// Each `index` of a short workload reads other rows.
    pub fn new(site: &'a Site, workload: Workload, index: i64) -> Self {
        let number = match workload {
            Workload::Web(WebWork::Detail) => index * 7919 % (site.artists * 10),
            Workload::Web(_) => index,
            Workload::Catalogue(CatalogueWork::Find) => 1 + index * 7919 % (site.artists * 100),
            Workload::Catalogue(CatalogueWork::Page) => index * PAGE % site.artists,
            Workload::Catalogue(CatalogueWork::Flat) => site.artists * 10,
            Workload::Catalogue(_) => site.artists,
        };
        Self {
            workload,
            number,
            input: &site.input,
        }
    }

    pub fn catalogue_work(&self) -> Outcome<CatalogueWork> {
        match self.workload {
            Workload::Catalogue(work) => Ok(work),
            Workload::Web(_) => Err("the contender reads the catalogue".into()),
        }
    }

    pub fn web_work(&self) -> Outcome<WebWork> {
        match self.workload {
            Workload::Web(work) => Ok(work),
            Workload::Catalogue(_) => Err("the contender reads the blog".into()),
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
    workload.dataset() == Dataset::Empty || workload == Workload::Web(WebWork::Create)
}

pub fn serves(workload: Workload) -> bool {
    workload == Workload::Web(WebWork::Service)
}

pub fn is_one_request(workload: Workload) -> bool {
    !serves(workload)
}

pub fn is_feed(workload: Workload) -> bool {
    workload == Workload::Web(WebWork::Feed)
}
