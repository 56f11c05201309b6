//! Whether limits and prices are well formed.

use crate::model::{Limit, Limits, Prices, text};
use crate::{Error, Money, Result, pattern};

const LARGEST_COUNT: u64 = 1_000_000_000_000;
const LARGEST_CAP: Money = Money::dollars(1_000_000_000);
/// Of one request, and of one price.
pub const LARGEST_COST: Money = Money::dollars(1_000_000);
const MOST_MODELS: usize = 1000;

pub fn limits(limits: &Limits) -> Result<()> {
    for limit in Limit::ALL {
        let largest = if limit.is_money() { LARGEST_CAP.micros() } else { LARGEST_COUNT };
        if limits.get(limit).is_some_and(|value| value > largest) {
            let reason = format!("the most is {}; leave it out for no cap", limit.spell(largest));
            return Err(Error::invalid(limit.key(), reason).within("ai_limits"));
        }
    }
    const FIELD: &str = "ai_limits.allowed_models";
    if limits.models().len() > MOST_MODELS {
        return Err(Error::invalid(FIELD, format!("the most is {MOST_MODELS}; use a pattern or grants")));
    }
    limits.models().iter().try_for_each(|model| match pattern::is_well_formed(model) {
        true => text::name(FIELD, model),
        false => {
            Err(Error::invalid(FIELD, format!("“{model}” is not one of the patterns *, *@server and name@*")))
        }
    })
}

pub fn prices(prices: &Prices) -> Result<()> {
    if prices.million_input_tokens_usd.is_some() != prices.million_output_tokens_usd.is_some() {
        let side = if prices.million_input_tokens_usd.is_none() { "input" } else { "output" };
        return Err(Error::invalid(
            &format!("prices.million_{side}_tokens_usd"),
            "is needed with the other price of tokens; 0 is free",
        ));
    }
    let all = [
        ("prices.million_input_tokens_usd", prices.million_input_tokens_usd),
        ("prices.million_output_tokens_usd", prices.million_output_tokens_usd),
        ("prices.image_usd", prices.image_usd),
    ];
    all.into_iter().try_for_each(|(field, price)| cost(field, price))
}

pub fn cost(field: &str, amount: Option<Money>) -> Result<()> {
    match amount.filter(|amount| *amount > LARGEST_COST) {
        Some(amount) => {
            Err(Error::invalid(field, format!("is {amount} dollars, and the most is {LARGEST_COST}")))
        }
        None => Ok(()),
    }
}

pub fn tokens(field: &str, count: Option<u64>) -> Result<()> {
    const MOST: u64 = 1_000_000_000;
    match count.filter(|count| *count > MOST) {
        Some(count) => Err(Error::invalid(field, format!("is {count}, and the most is {MOST}"))),
        None => Ok(()),
    }
}
