/* The boxes in which a student answers. pspm/ui/teaching/questions.py is the other end. */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});
  const h = React.createElement;

  const LONGEST_TEXT = 5000;
  const SHOWN = "after seeing the answer";

  const quiet = (label, onClick) => h("button", { type: "button", className: "quiet", onClick }, label);

  /** One choice of a prediction. The first that is made is the one on the sheet. */
  pspm.Choice = function ({ about, answer, search, changes, children }) {
    function onClick() {
      const [earlier, link] = [pspm.answers.get(about), pspm.answers.link(search)];
      const whose = (address) => new URLSearchParams(address.split("?")[1]).get("student-number");
      if (!earlier || whose(earlier.link) !== whose(link)) pspm.answers.save(about, { answer, link });
      pspm.change(changes);
    }
    return h("button", { type: "button", className: "choice", onClick }, children);
  };

  /** The number is in the link, which it needs to show its view. The browser offers it to each step. */
  pspm.StudentNumber = function ({ name }) {
    const isRead = pspm.useLink((now) => Object.keys(now.parts).length > 0);
    const linked = pspm.useLink((now) => now.texts[name]);
    const message = pspm.useLink((now) => now.messages[name]);
    const [typed, setTyped] = React.useState(null);
    React.useEffect(() => {
      const known = pspm.answers.student();
      if (isRead && !linked && known) pspm.change({ [name]: known }, { notAsked: true });
    }, [isRead, linked]);
    function enter(event) {
      event.preventDefault();
      if (typed === null) return;
      pspm.answers.setStudent(typed.trim());
      pspm.change({ [name]: typed });
      setTyped(null);
    }
    const value = typed ?? ((isRead && pspm.textOf(name)) || "");
    const onChange = (event) => setTyped(event.target.value);
    const box = h("input", { type: "text", value, maxLength: 30, autoComplete: "off", onChange, onBlur: enter });
    return h(
      "form",
      { className: "answer-entry", onSubmit: enter, "data-key": name },
      h("label", null, "Student number ", box),
      !linked && h("button", { type: "submit" }, "Use"),
      message && h("p", { className: "message", role: "alert" }, message),
    );
  };

  /** What is stored for a question, and a way to note an entry with the view that it is for. */
  function useAnswer(about) {
    pspm.answers.useChanges();
    const stored = pspm.answers.get(about);
    const link = pspm.answers.link(pspm.useLink((now) => now.search));
    const note = (answer, more) => pspm.answers.save(about, { answer, link: pspm.answers.link(), check: "", ...more });
    const queryOf = (address) => address.split("?")[1] ?? "";
    const isElsewhere = Boolean(stored?.answer) && queryOf(stored.link) !== queryOf(link);
    const back = isElsewhere && h(pspm.Anchor, { href: `${location.pathname}?${queryOf(stored.link)}`, follows: false }, "Show that view");
    const elsewhere = back && h("p", { className: "hint" }, "You gave this with other values. ", back);
    return { stored, note, elsewhere, link };
  }

  pspm.NumberAnswer = function ({ about, unit, tolerance, withheld, children }) {
    const { stored, note, elsewhere, link } = useAnswer(about);
    // The last reply holds only for the view and the entry that it was about.
    const [reply, setReply] = React.useState({});
    const entry = stored?.answer ?? "";
    const current = reply.link === link && (reply.value || reply.entry === entry) ? reply : {};

    function ask(reveal) {
      pspm.whenEntered(async () => {
        const asked = { link: pspm.answers.link(), entry };
        setReply({ ...asked, waiting: true });
        const request = { ...pspm.viewNow(), question: about.id, entry, reveal };
        const answer = await pspm.ask("check", request).catch((error) => ({ error: error.message }));
        setReply({ ...asked, ...answer });
        const now = pspm.answers.get(about);
        if (answer.value) pspm.answers.save(about, { answer: "", link: asked.link, ...now, shown: true });
        if (answer.error || reveal || now?.answer !== entry) return;
        const verdict = withheld ? "" : [answer.right ? "right" : "wrong", now.shown && SHOWN].filter(Boolean).join(", ");
        pspm.answers.save(about, { link: asked.link, check: verdict });
      });
    }

    const isRight = !withheld && !elsewhere && stored?.check?.startsWith("right");
    const isWrong = !withheld && !elsewhere && stored?.check?.startsWith("wrong");
    const words =
      (current.waiting && "Checking…") ||
      current.error ||
      (isRight && `Right, to within ${tolerance}.`) ||
      (current.value && `The model gives ${current.value}.`) ||
      (isWrong && `That is not within ${tolerance} of the model’s value.`) ||
      (withheld && current.entry && "Saved, with this view.");
    const box = { type: "text", value: entry, maxLength: 60, autoComplete: "off", "aria-label": "Your number" };
    return h(
      React.Fragment,
      null,
      h(
        "form",
        { className: "answer-entry", onSubmit: (event) => (event.preventDefault(), ask(false)) },
        h("input", { ...box, onChange: (event) => note(event.target.value) }),
        unit && h("span", null, unit),
        h("button", { type: "submit" }, withheld ? "Save" : "Check"),
        isWrong && !current.value && quiet("Show the answer", () => ask(true)),
      ),
      h("p", { className: `choice reply ${isRight ? "right" : "given"}`, role: "status" }, words || null),
      elsewhere,
      (isRight || current.value) && children && h("div", { className: "text" }, children),
    );
  };

  pspm.WrittenAnswer = function ({ about, children }) {
    const { stored, note, elsewhere } = useAnswer(about);
    const [isOpen, setOpen] = React.useState(false);
    const text = stored?.answer ?? "";
    const onChange = (event) => note(event.target.value, { check: stored?.shown ? `changed ${SHOWN}` : "" });
    const compare = () => (pspm.answers.save(about, { shown: true }), setOpen(true));
    return h(
      React.Fragment,
      null,
      h("textarea", { value: text, rows: 4, maxLength: LONGEST_TEXT, "aria-label": "Your explanation", onChange }),
      elsewhere,
      children && text.trim() && !isOpen && quiet("Compare with ours", compare),
      isOpen && h("div", { className: "text" }, children),
    );
  };
})();
