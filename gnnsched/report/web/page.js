// The page: choosing a plan, the tooltip, highlighting and the work lists.

const MOST_LISTED_AT_ONCE = 400; // operations; longer work lists start closed
const PAPER = { width: 1040, tallest: 620 }; // pixels of a landscape page

const { shop, plans } = JSON.parse(byId("data").textContent);
const times = shop.clock ? new ClockTimes(shop.clock) : new PlainTimes();
const gantt = new Gantt(shop, times);
const frontRows = [...document.querySelectorAll("#front tbody tr")];
const frontPoints = [...document.querySelectorAll("#front svg a")];

const stepOf = (operation) => operation - shop.firstOperation[shop.job[operation]] + 1;
const namedStep = (operation, step) => [step, shop.details[operation]?.name].filter(Boolean).join(": ");

function operationFacts(operation) {
  const { plan } = gantt;
  const index = shop.job[operation];
  const job = shop.jobs[index];
  const steps = shop.firstOperation[index + 1] - shop.firstOperation[index];
  const ifAny = (time) => (time ? times.length(time) : "");
  const { needs = [], wait = 0 } = shop.details[operation] ?? {};
  const parts = shop.links.filter(([, assembly]) => assembly === operation).map(([part]) => shop.jobs[shop.job[part]].name);
  return [
    job.name,
    {
      Operation: namedStep(operation, `${stepOf(operation)} of ${steps}`),
      ...spanFacts(plan, operation),
      "Of that paused": ifAny(plan.paused[operation]),
      Needs: needs.map(([name, amount]) => `${amount} × ${name}`).join(", "),
      After: shortened(parts.join(", "), 200),
      "Then waits": ifAny(wait),
      Setup: ifAny(plan.setup[operation]),
      Transport: ifAny(plan.transport[operation]),
      Blocks: ifAny(plan.blocked[operation]),
      Family: job.family,
      Due: job.due === null ? "" : times.moment(job.due),
      "Late by": ifAny(plan.lateBy[index]),
    },
  ];
}

function spanFacts({ machine, begin, end }, index) {
  return {
    Machine: shop.machines[machine[index]],
    Start: times.moment(begin[index]),
    End: times.moment(end[index]),
    Duration: times.length(end[index] - begin[index]),
  };
}

function resourceFacts(index, time) {
  const [{ name, count }, { times: changes, load }] = [shop.resources[index], gantt.plan.loads[index]];
  return [name, { "In use": `${load[changes.findLastIndex((change) => change <= time)] ?? 0} of ${count}` }];
}

/** A title and facts for what lies under the pointer, if anything does. */
function factsAt(place) {
  const resource = place.machine - shop.machines.length;
  if (shop.resources[resource]) return resourceFacts(resource, place.time);
  const operation = gantt.spanAt(gantt.plan, place);
  if (operation >= 0) return operationFacts(operation);
  for (const kind of ["Setup", "Blocking", "Transport", "Wait", "Downtime"]) {
    const spans = gantt.plan.overlays[kind];
    const index = spans ? gantt.spanAt(spans, place) : -1;
    if (index >= 0) return [kind, spanFacts(spans, index)];
  }
  return null;
}

function showTooltip(event) {
  const tooltip = byId("tooltip");
  const found = event && factsAt(gantt.locate(event));
  tooltip.hidden = !found;
  if (!found) return;
  const [title, facts] = found;
  const rows = Object.entries(facts).flatMap(([name, value]) => (value ? [html("dt", [name]), html("dd", [value])] : []));
  tooltip.replaceChildren(html("b", [title]), html("dl", rows));
  const beside = (at, size, room) => `${Math.max(0, at + 16 + size < room ? at + 16 : at - 16 - size)}px`;
  tooltip.style.left = "0"; // At the right edge it would be measured squeezed.
  tooltip.style.top = beside(event.clientY, tooltip.offsetHeight, innerHeight);
  tooltip.style.left = beside(event.clientX, tooltip.offsetWidth, innerWidth);
}

/** The job with the name in the search box, else those with that text in their name or family. */
function foundOperations() {
  const text = byId("find").value;
  if (!text) return null;
  const exact = shop.jobs.findIndex((job) => job.name === text);
  const resembles = (job) => `${job.name}\n${job.family}`.toLowerCase().includes(text.toLowerCase());
  const found = shop.jobs.map((job, index) => (exact >= 0 ? index === exact : resembles(job)));
  return new Set([...shop.job.keys()].filter((operation) => found[shop.job[operation]]));
}

function highlight() {
  gantt.highlighted = byId("critical").checked ? new Set(gantt.plan.critical) : foundOperations();
  gantt.redraw();
}

function followJob(event) {
  const name = shop.jobs[shop.job[gantt.spanAt(gantt.plan, gantt.locate(event))]]?.name ?? "";
  byId("find").value = name === byId("find").value ? "" : name;
  byId("critical").checked = false;
  showTooltip(event);
  highlight();
}

function fillLegend() {
  const entry = (name, colour) => html("span", [html("i", [], { style: `background:${colour}` }), name]);
  const entries = Object.keys(gantt.plan.overlays).map((kind) => entry(kind, shop.styles[kind].colour));
  if (shop.links.length) entries.push(entry(`Part to assembly${shop.links.length > shop.mostLinks ? " (click a job)" : ""}`, "var(--link)"));
  if (shop.resources.length) entries.push(entry("Resource in use", "var(--load)"));
  if (gantt.plan.now) entries.push(entry(`Planned again at ${times.moment(gantt.plan.now)}`, "var(--accent)"));
  byId("legend").replaceChildren(...entries);
}

function workList(machine, operations) {
  const { begin, end, setup } = gantt.plan;
  const row = (tag, cells) => html("tr", cells.slice(0, setup.length ? 5 : 4).map((cell) => html(tag, [cell])));
  const rows = operations.map((index) =>
    row("td", [
      shop.jobs[shop.job[index]].name,
      namedStep(index, stepOf(index)),
      times.moment(begin[index]),
      times.moment(end[index]),
      setup[index] ? times.length(setup[index]) : "",
    ]),
  );
  const header = html("thead", [row("th", ["Job", "Operation", "Start", "End", "Setup before"])]);
  return html("div", [html("table", [html("caption", [machine]), header, html("tbody", rows)])]);
}

function fillWorkLists() {
  const queues = shop.machines.map(() => []);
  if (byId("work-lists").open) for (const index of gantt.plan.order) queues[gantt.plan.machine[index]].push(index);
  const lists = queues.flatMap((queue, machine) => (queue.length ? [workList(shop.machines[machine], queue)] : []));
  byId("lists").replaceChildren(...lists);
}

function choose(chosen) {
  for (const part of document.querySelectorAll("[data-plan]")) part.hidden = Number(part.dataset.plan) !== chosen;
  for (const group of [frontRows, frontPoints]) group.forEach((each, at) => each.classList.toggle("chosen", at === chosen));
  if (frontRows.length) {
    byId("chosen").textContent = `${chosen + 1} of ${plans.length}`;
    frontPoints[chosen].parentNode.append(frontPoints[chosen]); // in front of its neighbours
  }
  byId("critical-tool").hidden = !plans[chosen].critical.length;
  gantt.show(plans[chosen]);
  gantt.draw();
  highlight();
  fillLegend();
  fillWorkLists();
}

function listenToFront() {
  const titles = document.querySelectorAll("#front th");
  frontRows.forEach((row, index) => {
    row.onclick = row.onfocus = () => choose(index);
    const values = [...row.cells].map((cell, column) => `${titles[column].textContent} ${cell.textContent}`);
    frontPoints[index].append(svg("title", {}, [values.join("\n")]));
    frontPoints[index].onclick = (event) => {
      event.preventDefault();
      choose(index);
      const list = row.closest(".scrolling");
      list.scrollTop = row.offsetTop - list.clientHeight / 2;
    };
  });
}

listenToWheel(gantt);
listenToPointer(gantt, { hover: showTooltip, click: followJob });
listenToButtons(gantt);
listenToFront();
byId("critical").onchange = highlight;
byId("find").oninput = () => {
  byId("critical").checked = false;
  highlight();
};
byId("print").onclick = () => print();
byId("work-lists").ontoggle = fillWorkLists;
byId("work-lists").open = shop.job.length <= MOST_LISTED_AT_ONCE;
addEventListener("beforeprint", () => gantt.draw(PAPER.width, PAPER.tallest));
addEventListener("afterprint", () => gantt.redraw());
new ResizeObserver(() => matchMedia("print").matches || gantt.redraw()).observe(byId("gantt"));
choose(0);
