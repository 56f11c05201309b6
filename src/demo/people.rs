use anyhow::Result;
use policy::Name;
use policy::wire::UserInput;
use service::Service;

/// Each team's slug, and its people.
const STAFF: [(&str, &str); 6] = [
    (
        "applied-ml",
        "Mateo Álvarez, Priya Raman, Jonas Lindqvist, Mei Tanaka, Samir Haddad, Freya Olsen, Kwame Mensah, \
         Ilse de Vries, Tomás Ribeiro, Noor Rahimi",
    ),
    (
        "evaluation",
        "Yuki Mori, Elena Petrova, Daniel Okafor, Clara Weiss, Arjun Mehta, Zofia Nowak, Liam Byrne",
    ),
    (
        "editorial",
        "Amara Diallo, Henrik Berg, Lucía Ortega, Owen Price, Sana Qureshi, Felix Brandt, Chloé Martin, Ravi Nair, \
         Greta Holm, Marco Bianchi, Aylin Demir",
    ),
    (
        "support-desk",
        "Beatriz Costa, Ivan Horvat, Naomi Cohen, Tariq Aziz, Hana Novak, George Adeyemi, Sofia Rossi, Emil Koch, \
         Leila Farouk, Paul Girard, Wen Zhao, Rosa Delgado",
    ),
    (
        "platform",
        "Nils Eriksen, Fatima Zahra, Diego Morales, Ingrid Dahl, Kenji Sato, Ruth Abebe, Viktor Szabo, Maya Levi",
    ),
    ("finance", "Oscar Lund, Anika Bose, Pierre Dubois, Thandi Nkosi, Eva Kral, Jamal Carter"),
];

pub async fn hire(service: &Service) -> Result<()> {
    let ada = super::signed_in(service, "ada").await?;
    for (team, people) in STAFF {
        let mut usernames = Vec::new();
        for name in people.split(", ") {
            let username = Name::from(plain(name.split(' ').next().unwrap_or(name)));
            let input = UserInput {
                username: Some(username.clone()),
                name: Some(Some(name.into())),
                email: Some(Some(format!("{username}@example.com").into())),
                ..UserInput::default()
            };
            service.create_user(&ada, &input).await?;
            usernames.push(username);
        }
        service.add_to_team(&ada, team, &usernames).await?;
    }
    Ok(())
}

fn plain(name: &str) -> String {
    name.to_lowercase().replace('á', "a").replace('é', "e").replace('í', "i")
}
