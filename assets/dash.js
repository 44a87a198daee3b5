/* What the other scripts need from Dash's renderer, beyond setting properties. */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});

  let config;
  const setting = (name) => (config ??= JSON.parse(document.getElementById("_dash-config").text))[name];

  /** The path under which the site lives. */
  pspm.prefix = () => setting("requests_pathname_prefix");

  /** Whether a callback is at work on this component. Dash's `running=` misses a failed fetch. */
  pspm.useRunning = () => dash_component_api.useDashContext().useLoading();

  /** The `answer` of a component's callback to its `request`. Going through the renderer would
   * notify every component on the page half a dozen times, which is too slow for a slider. */
  pspm.call = async function (id, value) {
    const body = {
      output: `${id}.answer`,
      outputs: { id, property: "answer" },
      inputs: [{ id, property: "request", value }],
      changedPropIds: [`${id}.request`],
    };
    const query = new URLSearchParams({ endId: setting("end_id") });
    const response = await fetch(`${pspm.prefix()}_dash-update-component?${query}`, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(body),
    });
    if (!response.ok) throw new Error(`the server answered ${response.status}`);
    return (await response.json()).response[id].answer;
  };

  /** Call `then` once the properties that have been set are on the page. */
  pspm.afterRendering = (then) => requestAnimationFrame(() => setTimeout(then));

  /** Call `then` once the router has put another page in the place of this one. */
  pspm.afterRouting = function (then) {
    const page = () => dash_component_api.getLayout("_pages_content")?.props.children;
    const before = page();
    const stop = dash_stores[0].subscribe(() => page() !== before && (stop(), pspm.afterRendering(then)));
  };

  /** Have `handle(ask)` make the router's requests for a page. `ask` rejects unless the whole page
   * has come; `handle` gives its response, or null to leave the page as it is. */
  pspm.interceptRouting = function (handle) {
    const plain = window.fetch;
    window.fetch = async function (url, options) {
      if (!options?.body?.startsWith?.('{"output":".._pages_content.')) return plain(url, options);
      async function ask() {
        const response = await plain(url, options);
        if (!response.ok) throw new Error(`the server answered ${response.status}`);
        await response.clone().arrayBuffer();
        return response;
      }
      return (await handle(ask)) ?? new Response(null, { status: 204 });
    };
  };

  /** Set the time between polls of a component's job. The renderer reads it anew for each. */
  pspm.pollEvery = function (id, milliseconds) {
    const { callbacks } = dash_stores[0].getState().graphs;
    callbacks.find(({ output }) => output === `${id}.result`).background.interval = milliseconds;
  };
})();
