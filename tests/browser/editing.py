"""Working the Editor page."""


def checked(visitor):
    """The editor's state, once the page has caught up with its text."""
    visitor.settle()
    visitor.page.wait_for_selector("#editor-file:not([data-state=checking])")
    return visitor.settle().page.locator("#editor-file").get_attribute("data-state")


def text_of(visitor):
    checked(visitor)
    return visitor.page.get_by_label("Model file").input_value()


def write(visitor, text):
    checked(visitor)
    visitor.page.get_by_label("Model file").fill(text)
    return checked(visitor)


def start_from(visitor, label):
    visitor.page.get_by_label("Start from").select_option(label=label)
    return text_of(visitor)


def upload(visitor, data):
    file = {"name": "mine.toml", "mimeType": "text/plain", "buffer": data}
    visitor.page.locator("#editor-file input[type=file]").set_input_files(file)
