//! `cellbid demo`: the experiment of Wang et al. on data of our own, between real processes.

use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::Args;
use common::event::Event;
use common::floor::FloorReport;
use common::status::OrderStatus;
use common::{Job, Length, Machine, Plant, Problem};
use formats::{Input, ReadOptions};
use jiff::Timestamp;
use leader::server::order_of;
use proto::Wire;
use proto::v1::{self, SubmitOrderRequest};
use service::logging::{self, local};
use service::{Address, Shutdown};

use crate::client::{FloorClient, LeaderClient};
use crate::methods::Negotiation;
use crate::network::{Addresses, Flags, Network};
use crate::terminal::{Table, order_text, quote_text, say};

const PLANTS_AND_ORDER: &str = include_str!("../../examples/demo.json");
const URGENT_ORDER: &str = include_str!("../../examples/demo-urgent.json");
const STAY_SPEED: u32 = 60;
const BEFORE_A_BREAKDOWN: Duration = Duration::from_secs(8);
const BEFORE_AN_ORDER: Duration = Duration::from_secs(60);
const REPAIR: Length = Length::HOUR.times(2);

#[derive(Args)]
pub struct Demo {
    /// Go on as a living factory, at a minute a second: orders keep coming and machines break down, until Ctrl-C
    #[arg(long)]
    stay: bool,
    /// How the leader negotiates
    #[arg(long, value_name = "NAME", value_enum, default_value_t)]
    negotiation: Negotiation,
}

/// Tells the story, and remembers how much of the leader's log it has shown.
struct Narrator {
    client: LeaderClient,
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
        let now = Timestamp::now();
        let options = ReadOptions { default_start: Some(now.into()), ..ReadOptions::default() };
        let fast = [format!("--speed={STAY_SPEED}"), format!("--speed-from={now}")];
        let flags = Flags { leader: [&fast[..], &["--time-limit=1.5".into()]].concat(), cells: fast.into() };
        let mut flags = if self.stay { flags } else { Flags::default() };
        flags.leader.push(self.negotiation.flag());
        flags.cells.push("--share-schedule".into());
        let order = formats::read(&network.write("demo.json", PLANTS_AND_ORDER)?, &options)?;
        let urgent = formats::read(&network.write("demo-urgent.json", URGENT_ORDER)?, &options)?;

        heading("1. A leader and three cells start, as four processes. Each cell knows only its own machines")?;
        say(plants_table(&order.problem.plants))?;
        let (client, addresses) = network.start(&order.problem, &flags).await?;
        let note = if self.stay { "" } else { " (`cellbid demo --stay` keeps it up)" };
        say(format_args!("\nThe dashboard is at {}{note}", addresses.dashboard))?;
        let mut narrator = Narrator { seen: client.latest_event().await?, client };
        let story = async {
            narrator.first_order(&order).await?;
            narrator.urgent_order(&urgent).await?;
            if self.stay { narrator.stay(&order.problem, &addresses).await } else { Ok(()) }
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

    async fn stay(&mut self, problem: &Problem, addresses: &Addresses) -> Result<()> {
        let Addresses { leader, cells, dashboard, floor_pages } = addresses;
        heading("7. The factory lives on at a minute a second, until Ctrl-C. Watch it in a browser")?;
        say(format_args!("{dashboard}  the leader's dashboard"))?;
        for (page, plant) in floor_pages.iter().zip(&problem.plants) {
            say(format_args!("{page}  the floor of {}", plant.id))?;
        }
        say("\nOr try these in another terminal:")?;
        say(format_args!("cellbid status --leader {leader}\ncellbid submit YOUR-FILE --wait --leader {leader}"))?;
        cells.iter().try_for_each(|cell| say(format_args!("cellbid floor list --cell {cell}")))?;
        self.client.watch_during(live(&self.client, problem, cells), &mut self.seen, &mut show).await
    }
}

/// By turns, the machine with the most work ahead breaks down and the first order comes again.
async fn live(client: &LeaderClient, problem: &Problem, cells: &[Address]) -> Result<()> {
    for round in 2.. {
        tokio::time::sleep(BEFORE_A_BREAKDOWN).await;
        let mut machines = Vec::new();
        for (plant, address) in problem.plants.iter().zip(cells) {
            let lists = FloorClient::connect(address).await?.dispatch(String::new()).await?;
            machines.extend(lists.into_iter().map(|list| (list.tasks.len(), list.machine, &plant.id, address)));
        }
        if let Some((_, machine, cell, address)) = machines.into_iter().max_by_key(|&(tasks, ..)| tasks) {
            heading(&format!("{machine} in {cell} breaks down for {REPAIR}"))?;
            FloorClient::connect(address).await?.report(FloorReport::Down { machine, lasting: Some(REPAIR) }).await?;
        }

        tokio::time::sleep(BEFORE_AN_ORDER).await;
        let since = client.now().await? - problem.frame.start;
        let again = |job: &Job| Job {
            id: format!("{}-{round}", job.id).into(),
            due: job.due.map(|due| due + since),
            ..job.clone()
        };
        let jobs: Vec<Job> = problem.jobs.iter().skip(round % 4).step_by(4).map(again).collect();
        heading("Another order arrives")?;
        let order = v1::Order { jobs: jobs.to_wire(), ..v1::Order::default() };
        client.submit(SubmitOrderRequest { order: Some(order), ..Default::default() }).await?;
    }
    Ok(())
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
