// Replaces the page's content with the server's every second. A page that cannot do so says that it is frozen.
const main = document.querySelector("main");
const frozen = Object.assign(document.createElement("p"), { className: "alarm", role: "alert", hidden: true });
main.before(frozen);
let shownAt = new Date();

async function refresh() {
  try {
    const answer = await fetch("body", { cache: "no-store", signal: AbortSignal.timeout(5000) });
    if (!answer.ok) throw new Error(answer.statusText);
    main.innerHTML = await answer.text();
    shownAt = new Date();
    frozen.hidden = true;
  } catch {
    frozen.textContent = `NOT LIVE: colamon watch does not answer. This is the state at ${shownAt.toLocaleTimeString()}.`;
    frozen.hidden = false;
  }
  document.body.classList.toggle("frozen", !frozen.hidden);
  document.title = `${frozen.hidden ? main.querySelector(".verdict").textContent : "NOT LIVE"}: colamon`;
  setTimeout(refresh, 1000);
}
setTimeout(refresh, 1000);
