//! `cellbid demo`: the experiment of Wang et al. on data of our own, between real processes.

use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::Args;
use common::event::Event;
use common::status::OrderStatus;
use common::{Job, Length, Machine, Plant, Problem};
use formats::{Input, ReadOptions};
use jiff::Timestamp;
use proto::v1::SubmitOrderRequest;
use service::Shutdown;
use service::logging::{self, local};

use super::order::order_of;
use crate::client::Client;
use crate::network::{Addresses, Flags, Network};
use crate::terminal::{Table, order_text, quote_text, say};

const PLANTS_AND_ORDER: &str = include_str!("../../examples/demo.json");
const URGENT_ORDER: &str = include_str!("../../examples/demo-urgent.json");

#[derive(Args)]
pub struct Demo {
    /// Keep the leader and the cells running afterwards, until Ctrl-C
    #[arg(long)]
    stay: bool,
}

/// Tells the story, and remembers how much of the leader's log it has shown.
struct Narrator {
    client: Client,
    seen: u64,
}

impl Demo {
    pub async fn run(self) -> Result<ExitCode> {
        let (interrupt, mut network) = (Shutdown::on_signal()?, Network::new()?);
        let played = interrupt.unless_begun(self.play(&mut network)).await;
        network.stop().await;
        played.unwrap_or(Ok(()))?;
        say("\nThe leader and the cells have stopped.")?;
        Ok(ExitCode::SUCCESS)
    }

    async fn play(&self, network: &mut Network) -> Result<()> {
        let options = ReadOptions { default_start: Some(Timestamp::now().into()), ..ReadOptions::default() };
        let order = formats::read(&network.write("demo.json", PLANTS_AND_ORDER)?, &options)?;
        let urgent = formats::read(&network.write("demo-urgent.json", URGENT_ORDER)?, &options)?;

        heading("1. A leader and three cells start, as four processes. Each cell knows only its own machines")?;
        say(plants_table(&order.problem.plants))?;
        let (client, addresses) = network.start(&order.problem, &Flags::default()).await?;
        let mut narrator = Narrator { seen: client.latest_event().await?, client };
        let story = async {
            narrator.first_order(&order).await?;
            narrator.urgent_order(&urgent).await?;
            if self.stay { narrator.stay(&addresses).await } else { Ok(()) }
        };
        network.while_whole(story).await
    }
}

impl Narrator {
    async fn first_order(&mut self, input: &Input) -> Result<()> {
        heading("2. An order of eight jobs arrives")?;
        say(jobs_table(&input.problem))?;
        heading("3. The cells bid, and the leader raises the ceilings of late jobs until every date is met")?;
        let order = self.submit(input).await?;

        let mut explanations = Vec::new();
        for job in &order.jobs {
            explanations.push(self.client.explain(&job.id).await?);
        }
        let dearest = explanations.iter().max_by_key(|why| why.price - why.cheapest).context("no job was awarded")?;
        heading(&format!("4. Why did {} not go to the cheapest cell?", dearest.job))?;
        Ok(say(dearest.lines(&local).join("\n"))?)
    }

    async fn urgent_order(&mut self, input: &Input) -> Result<()> {
        heading("5. An urgent job arrives. First, a quote")?;
        say(format_args!("{}\n", jobs_table(&input.problem)))?;
        say(quote_text(&self.client.quote(order_of(input)).await?))?;
        heading("6. It is submitted, and a cell rearranges its work to take it")?;
        self.submit(input).await.map(drop)
    }

    async fn submit(&mut self, input: &Input) -> Result<OrderStatus> {
        let request = SubmitOrderRequest { order: Some(order_of(input)), wait: true, ..Default::default() };
        let (order, _) = self.client.watch_during(self.client.submit(request), &mut self.seen, &mut show).await?;
        say(format_args!("\n{}", order_text(&order)))?;
        Ok(order)
    }

    async fn stay(&mut self, Addresses { leader, cells }: &Addresses) -> Result<()> {
        heading("7. The network stays up until Ctrl-C. Try these in another terminal")?;
        say(format_args!("cellbid status --leader {leader}\ncellbid submit YOUR-FILE --wait --leader {leader}"))?;
        cells.iter().try_for_each(|cell| say(format_args!("cellbid status --cell {cell}")))?;
        say("")?;
        self.client.watch(&mut self.seen, false, &mut show).await
    }
}

fn heading(text: &str) -> std::io::Result<()> {
    say(format_args!("\n{text}\n{}", "-".repeat(text.len())))
}

fn show(event: &Event) -> Result<()> {
    Ok(say(logging::lines(event).join("\n"))?)
}

fn plants_table(plants: &[Plant]) -> Table<5> {
    let row = |plant: &Plant, machine: &Machine| {
        let processes: Vec<_> =
            machine.processes.iter().map(|(name, speed)| format!("{name} at speed {speed}")).collect();
        let (rate, delivery) =
            (machine.rate.over(Length::HOUR), format!("{} for {}", plant.delivery_time, plant.delivery_cost));
        [plant.id.to_string(), machine.id.to_string(), processes.join(", "), rate.to_string(), delivery]
    };
    let rows = plants.iter().flat_map(|plant| plant.machines.iter().map(move |machine| row(plant, machine)));
    Table::new(["Cell", "Machine", "Offers", ">An hour costs", "Delivers in"], rows)
}

fn jobs_table(problem: &Problem) -> Table<4> {
    let row = |job: &Job| {
        let work = job.operations.iter().flat_map(|operation| &operation.work);
        let steps: Vec<String> = work.map(|(process, time)| format!("{process} {time}")).collect();
        let due = job.due.map(|due| (due - problem.frame.start).to_string());
        [job.id.to_string(), job.quantity.to_string(), steps.join(" > "), due.unwrap_or_default()]
    };
    Table::new(["Job", ">Pieces", "Work for each piece", "Due in"], problem.jobs.iter().map(row))
}
