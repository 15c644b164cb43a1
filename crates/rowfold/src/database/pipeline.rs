//! Sends reads that do not wait for each other in one round trip.

use super::session::Session;
use super::statements::Exchange;
use super::trace::Traced;
use crate::storage::awaited::Rows;
use crate::{Result, Sql};

impl Session<'_> {
    /// Whether [`query_together`](Self::query_together) can be used. Within a transaction a
    /// statement that fails is never sent again, so a pipeline needs no recovery of its own.
    pub fn pipelines(&mut self) -> bool {
        self.driver.pipelines() && self.is_in_transaction()
    }

    /// Gives the rows of each statement.
    pub async fn query_together(&mut self, mut statements: Vec<Sql>) -> Result<Vec<Box<dyn Rows>>> {
        self.check_alive()?;
        let mut kept = vec![];
        for sql in &mut statements {
            if let Some(completed) = self.completed(sql).await? {
                *sql = *completed;
            }
            kept.push(self.keeps(sql));
        }
        let mut traces = vec![];
        let mut sent = vec![];
        for (sql, kept) in statements.iter().zip(&kept) {
            traces.push(Traced::start(sql, self.dialect(), self.settings));
            sent.push((sql, (*kept).into()));
        }
        let (position, error) = match self.driver.query_together(&sent).await {
            Ok(answers) => {
                for (traced, rows) in traces.into_iter().zip(&answers) {
                    traced.finish(&Ok(rows.count()));
                }
                return Ok(answers);
            }
            Err(failure) => failure,
        };
        traces.swap_remove(position).finish(&Err(error.clone()));
        let mut exchange = Exchange::Read(&mut |_| Ok(()));
        let recovered = self
            .recover(
                error.clone(),
                &statements[position],
                kept[position],
                &mut exchange,
            )
            .await;
        Err(self.noted(recovered.err().unwrap_or(error)).await)
    }
}
